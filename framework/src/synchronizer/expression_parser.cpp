#include "synchronizer/expression_parser.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <utility>

namespace troupe::sysl::detail {
namespace {

constexpr int negation_level = 3;
constexpr int comparison_level = 4;
constexpr int sign_level = 7;

struct Infix {
  std::string_view sign;
  Form form;
  int level;
};
// "x<-1" is a comparison with a negative number.
constexpr auto infixes = std::to_array<Infix>({{"=>", Form::implies, 0},
                                               {"or", Form::either, 1},
                                               {"and", Form::both, 2},
                                               {"=", Form::equal, 4},
                                               {"<>", Form::unequal, 4},
                                               {"<", Form::less, 4},
                                               {"<-", Form::less, 4},
                                               {"<=", Form::at_most, 4},
                                               {">", Form::greater, 4},
                                               {">=", Form::at_least, 4},
                                               {"+", Form::add, 5},
                                               {"-", Form::subtract, 5},
                                               {"*", Form::multiply, 6},
                                               {"/", Form::divide, 6},
                                               {"mod", Form::modulo, 6}});

struct Function {
  std::string_view name;
  Form form;
  int operands;  // With none, it takes a name.
};
constexpr auto functions = std::to_array<Function>({{"ENABLED (", Form::enabled, 0},
                                                    {"NEC-COND (", Form::enabled, 0},
                                                    {"REQ (", Form::waiting, 0},
                                                    {"WAITING (", Form::waiting, 0},
                                                    {"ACTIVE (", Form::active, 0},
                                                    {"SERVICED (", Form::serviced, 0},
                                                    {"TERMINATED (", Form::terminated, 0},
                                                    {"ABS (", Form::absolute, 1},
                                                    {"MIN (", Form::least, 2},
                                                    {"MAX (", Form::most, 2}});

}  // namespace

TermPtr ExpressionParser::make(Term term) const try {
  return make_term(std::move(term));
} catch (const SpecificationError& error) {
  tokens_.source.fail(tokens_.peek().place, error.what());
}

TermPtr ExpressionParser::outcome(bool tight) {
  ends_at_after_ = true;
  TermPtr term = binary(tight ? negation_level : 0);
  ends_at_after_ = false;
  return term;
}

TermPtr ExpressionParser::enclosed() {
  const bool usual = std::exchange(ends_at_after_, false);
  TermPtr term = expression();
  ends_at_after_ = usual;
  return term;
}

TermPtr ExpressionParser::binary(int loosest) {
  if (++nesting_ > limit::depth)
    tokens_.source.fail(tokens_.peek().place,
                        "an expression is more than 200 deep, which is the limit");
  TermPtr left = operand(loosest);
  for (bool compared = false;;) {
    const auto* const infix = std::ranges::find(infixes, tokens_.peek().plain, &Infix::sign);
    if (infix == infixes.end() || infix->level < loosest) break;
    if (std::exchange(compared, infix->level == comparison_level) && compared)
      tokens_.expected("AND or OR between two comparisons");
    const Place place = tokens_.peek().place;
    if (infix->sign == "<-" && tokens_.spelling() != "<-") tokens_.expected("an operator");
    infix->sign == "<-" ? tokens_.keep_minus() : tokens_.skip();
    TermPtr right = binary(infix->form == Form::implies ? 0 : infix->level + 1);
    left =
        make({.form = infix->form, .parts = {std::move(left), std::move(right)}, .place = place});
  }
  --nesting_;
  return left;
}

TermPtr ExpressionParser::operand(int loosest) {
  const Place place = tokens_.peek().place;
  if (tokens_.accept("NOT"))
    return make({.form = Form::invert,
                 .parts = {binary(std::max(loosest, negation_level))},
                 .place = place});
  if (tokens_.accept("FOR EACH")) return quantifier(Form::for_each, place);
  if (tokens_.accept("FOR SOME")) return quantifier(Form::for_some, place);
  if (!tokens_.accept("-")) return primary();
  if (tokens_.peek().kind == Tokens::Token::Kind::number) return number(true);
  return make({.form = Form::negate, .parts = {binary(sign_level)}, .place = place});
}

TermPtr ExpressionParser::primary() {
  const Place place = tokens_.peek().place;
  if (tokens_.peek().kind == Tokens::Token::Kind::number) return number(false);
  for (const bool value : {false, true}) {
    if (tokens_.accept(value ? "TRUE" : "FALSE"))
      return make({.form = Form::truth, .value = value ? 1 : 0, .place = place});
  }
  for (const std::string_view brackets : {"()", "[]", "{}"}) {
    if (!tokens_.accept(brackets.substr(0, 1))) continue;
    TermPtr inner = enclosed();
    tokens_.expect(brackets.substr(1));
    return inner;
  }
  if (tokens_.accept("IF")) {
    Term choice{.form = Form::choose, .parts = {enclosed()}, .place = place};
    for (const char* const word : {"THEN", "ELSE"}) {
      tokens_.expect(word);
      choice.parts.push_back(expression());
    }
    return make(std::move(choice));
  }
  if (!tokens_.at_name()) tokens_.expected("an expression");
  if (TermPtr call = function()) return call;
  return reference();
}

TermPtr ExpressionParser::number(bool negative) {
  Term term{.place = tokens_.peek().place};
  const std::string digits = (negative ? "-" : "") + tokens_.peek().plain;
  const auto [end, error] =
      std::from_chars(digits.data(), digits.data() + digits.size(), term.value);
  if (error != std::errc{} || *end != '\0') tokens_.expected("a whole number that fits in 64 bits");
  tokens_.skip();
  if (tokens_.at(".") && tokens_.peek(1).kind == Tokens::Token::Kind::number)
    tokens_.source.fail(term.place, "expected a whole number; there are no fractions");
  return make(std::move(term));
}

TermPtr ExpressionParser::quantifier(Form form, Place place) {
  Term term{
      .form = form, .parts = {nullptr}, .owner = tokens_.name("an operation").text, .place = place};
  tokens_.expect("IN");
  for (Name& name : classes())
    term.parts.push_back(
        make({.form = Form::name, .name = std::move(name.text), .place = name.place}));
  if (!tokens_.accept(":")) tokens_.expect(",");
  term.parts[0] = expression();
  return make(std::move(term));
}

TermPtr ExpressionParser::function() {
  const Place place = tokens_.peek().place;
  for (const auto& [name, form, operands] : functions) {
    if (!tokens_.accept(name)) continue;
    Term term{.form = form, .place = operands > 0 ? place : tokens_.peek().place};
    if (operands == 0) term.name = tokens_.name("an operation or a class").text;
    for (int i = 0; i < operands; ++i) {
      if (i > 0) tokens_.expect(",");
      term.parts.push_back(enclosed());
    }
    tokens_.expect(")");
    return make(std::move(term));
  }
  if (tokens_.at("(", 1))
    tokens_.expected(
        "one of the functions enabled, req, active, serviced, terminated, abs, min and max");
  return nullptr;
}

TermPtr ExpressionParser::reference() {
  Term term{.form = Form::name, .name = tokens_.spelling(), .place = tokens_.peek().place};
  tokens_.skip();
  if (tokens_.at(".") && tokens_.adjoins(1) && tokens_.at_name(1)) {
    tokens_.skip();
    term.owner = std::exchange(term.name, tokens_.name("an argument").text);
    return make(std::move(term));
  }
  // In "IF x AT request|op THEN", the qualifier belongs to the IF.
  const bool starts = tokens_.at("AT") && !tokens_.at("THEN", tokens_.at("|", 2) ? 4 : 3);
  if (starts || (tokens_.at("AFTER") && !ends_at_after_)) {
    tokens_.skip();
    auto [of, operation] = phase_of();
    term.form = Form::qualified;
    term.value = 2 * static_cast<int>(of) + (starts ? 0 : 1);
    term.owner = std::move(operation.text);
  }
  return make(std::move(term));
}

Names ExpressionParser::classes() {
  const bool several = tokens_.accept("{");
  Names names{tokens_.name("an operation class")};
  while (several && tokens_.accept(",")) names.push_back(tokens_.name("an operation class"));
  if (several) tokens_.expect("}");
  return names;
}

Phase ExpressionParser::phase() {
  if (tokens_.accept("REQUEST")) return Phase::request;
  if (tokens_.accept("SERVICE")) return Phase::service;
  if (tokens_.accept("ACTIVE")) return Phase::active;
  if (tokens_.accept("TERM") || tokens_.accept("TERMINATION")) return Phase::term;
  tokens_.expected("a phase: request, service, active or term");
}

std::pair<Phase, Name> ExpressionParser::phase_of() {
  const Phase found = phase();
  tokens_.accept("|");
  return {found, tokens_.name("an operation")};
}

}  // namespace troupe::sysl::detail
