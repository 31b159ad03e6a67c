#include <algorithm>
#include <array>

#include "synchronizer/expression_parser.hpp"
#include "text/wording.hpp"

namespace troupe::sysl::detail {
namespace {

class Parser {
 public:
  explicit Parser(Declarations& rules) : rules_{rules}, tokens_{rules.source} {}

  void specification() {
    title();
    for (;;) {
      while (tokens_.accept(";") || tokens_.accept(":") || tokens_.accept(".")) {
      }
      if (tokens_.peek().kind == Tokens::Token::Kind::end) return;
      if (!heading() && !self_naming_statement()) (this->*statement_)();
    }
  }

 private:
  using Statement = void (Parser::*)();
  struct Heading {
    std::string_view phrase;
    Statement statement;
  };

  // The longer of two that start alike comes first.
  static const std::vector<Heading>& headings() {
    static const std::vector<Heading> all{{"OPERATION-CLASSES", &Parser::operation_class},
                                          {"RESOURCE-STATE-SPECIFICATION", &Parser::state},
                                          {"RESOURCE-STATE-CHANGES", &Parser::change},
                                          {"RESOURCE-STATE-CHANGE", &Parser::change},
                                          {"RESOURCE-STATE-INVARIANCE", &Parser::invariant},
                                          {"RESOURCE-STATE-INVARIANTS", &Parser::invariant},
                                          {"RESOURCE-STATE-INVARIANT", &Parser::invariant},
                                          {"OPERATION EXCLUSION", &Parser::exclusion},
                                          {"EXCLUSION", &Parser::exclusion},
                                          {"OPERATION SEQUENCES", &Parser::sequence},
                                          {"OPERATION SEQUENCE", &Parser::sequence},
                                          {"SERVICE-CONSTRAINTS", &Parser::constraint},
                                          {"SERVICE-CONSTRAINT", &Parser::constraint},
                                          {"INTERCLASS PRIORITY", &Parser::interclass},
                                          {"INTER-CLASS PRIORITY", &Parser::interclass},
                                          {"INTRACLASS PRIORITY", &Parser::intraclass},
                                          {"INTRA-CLASS PRIORITY", &Parser::intraclass},
                                          {"FAIRNESS", &Parser::fairness}};
    return all;
  }

  void title() {
    tokens_.expect("SYNCHRONIZER");
    rules_.name = tokens_.name("the synchronizer").text;
    while (tokens_.at("-") && tokens_.adjoins(1) &&
           tokens_.peek(1).kind <= Tokens::Token::Kind::number) {
      tokens_.skip();
      rules_.name += "-" + tokens_.spelling();
      tokens_.skip();
    }
    tokens_.expect("IS");
  }

  bool heading() {
    const auto found = std::ranges::find_if(
        headings(), [&](const Heading& one) { return tokens_.accept(one.phrase); });
    if (found == headings().end()) return refuse_misspelt_heading(), false;
    statement_ = found->statement;
    if (statement_ != &Parser::interclass && statement_ != &Parser::intraclass) return true;
    tokens_.expect("AMONG");
    among_ = tokens_.accept("ENABLED") ? Among::enabled : Among::requests;
    if (tokens_.accept("REQUESTS") || (among_ == Among::enabled && tokens_.accept("OPERATIONS")))
      return true;
    tokens_.expected("REQUESTS or ENABLED OPERATIONS");
  }

  // No statement starts with a hyphenated word.
  void refuse_misspelt_heading() {
    if (tokens_.at("-", 1) && !tokens_.at("SERVICE EACH")) unknown_section();
  }

  void unknown_section() {
    std::string word = tokens_.peek().plain;
    for (std::size_t ahead = 1; tokens_.at("-", ahead) && ahead < 8; ahead += 2)
      word += "-" + tokens_.peek(ahead + 1).plain;
    std::vector<std::string> known;
    for (const Heading& one : headings()) known.emplace_back(one.phrase);
    tokens_.source.fail(tokens_.peek().place,
                        text::in_quotes(word) +
                            " is not a section heading, and a name has no hyphens; " +
                            text::suggest(word, known));
  }

  // These need no heading.
  bool self_naming_statement() {
    if (tokens_.at("ALWAYS")) return invariant(), true;
    if (tokens_.at("SERVICE EACH")) return fairness(), true;
    if (tokens_.at("OPERATIONS", 1)) return exclusion(), true;
    return false;
  }

  void operation_class() {
    Name name = tokens_.name("an operation class");
    if (tokens_.accept("=")) return rules_.sets.push_back({std::move(name), terms_.classes()});
    Names& arguments = rules_.classes.emplace_back(Declarations::Class{std::move(name)}).arguments;
    if (tokens_.accept("(")) {
      do arguments.push_back(tokens_.name("an argument"));
      while (tokens_.accept(","));
      tokens_.expect(")");
    }
    tokens_.accept(",");
  }

  void state() {
    Name name = tokens_.name("a state variable or constant");
    tokens_.accept(":");
    const bool constant = tokens_.accept("CONSTANT");
    if (!constant && !tokens_.accept("INITIALLY")) tokens_.expected("INITIALLY or CONSTANT");
    rules_.states.push_back({std::move(name), constant, terms_.expression()});
  }

  Subject subject(std::string_view opening) {
    tokens_.expect(opening);
    std::string operation = tokens_.name("an operation").text;
    tokens_.expect("IN");
    return {std::move(operation), terms_.classes()};
  }

  // Reads such as "AT request|op", which must be about the subject.
  Phase own_phase(std::string_view word, const Subject& about) {
    tokens_.expect(word);
    const auto [phase, operation] = terms_.phase_of();
    if (folded(operation.text) == folded(about.operation)) return phase;
    tokens_.source.fail(operation.place, "expected " + text::in_quotes(about.operation) +
                                             ", the operation that this rule is about");
  }

  void change() {
    Declarations::Change common{
        .subject = subject("FOR EACH"), .phase = {}, .when = {}, .variable = {}, .value = {}};
    if (tokens_.accept("DURING")) common.phase = terms_.phase();
    tokens_.expect(":");
    if (!common.phase && tokens_.accept("IF")) return conditional_change(std::move(common));
    do {
      common.variable = tokens_.name("a state variable");
      tokens_.expect("<-");
      common.value = terms_.expression();
      rules_.changes.push_back(common);
    } while (tokens_.accept(","));
  }

  void conditional_change(Declarations::Change common) {
    common.when = terms_.expression();
    common.phase = own_phase("AT", common.subject);
    tokens_.expect("THEN");
    do {
      if (tokens_.at("<-", 1)) {
        common.variable = tokens_.name("a state variable");
        tokens_.skip();
        common.value = terms_.outcome(true);
        rules_.changes.push_back(common);
      } else {
        make_true(*terms_.outcome(true), common);
      }
    } while (tokens_.accept("AND") || tokens_.accept(","));
    const Place place = tokens_.peek(1).place;
    if (own_phase("AFTER", common.subject) != common.phase)
      tokens_.source.fail(place, "expected the same phase as after AT");
  }

  // Adds the changes that make a predicate true.
  void make_true(const Term& wanted, Declarations::Change& common) {
    if (wanted.form == Form::both)
      return make_true(*wanted.parts[0], common), make_true(*wanted.parts[1], common);
    const Term& variable =
        wanted.form == Form::equal || wanted.form == Form::invert ? *wanted.parts[0] : wanted;
    if (variable.form != Form::name || !variable.owner.empty()) {
      tokens_.source.fail(
          wanted.place,
          "expected what the phase makes true, as `variable = value`, `flag` or `NOT flag`");
    }
    common.variable = {variable.name, variable.place};
    common.value = wanted.form == Form::equal
                       ? wanted.parts[1]
                       : make_term({.form = Form::truth,
                                    .value = wanted.form == Form::invert ? 0 : 1,
                                    .place = wanted.place});
    rules_.changes.push_back(common);
  }

  void invariant() {
    tokens_.expect("ALWAYS");
    rules_.invariants.push_back(terms_.expression());
  }

  void exclusion() {
    Names& these = rules_.exclusions.emplace_back().these;
    these = terms_.classes();
    tokens_.expect("OPERATIONS");
    tokens_.expect("EXCLUDE");
    if (tokens_.accept("EACH OTHER")) return;
    rules_.exclusions.back().those = terms_.classes();
    tokens_.expect("OPERATIONS");
  }

  void sequence() {
    const Name name = tokens_.name("a sequence");
    tokens_.expect(":");
    do {
      Names later = terms_.classes();
      tokens_.expect("FOLLOWS");
      do {
        const Names earlier = terms_.classes();
        rules_.successions.push_back({name, std::exchange(later, earlier), earlier});
      } while (tokens_.accept("FOLLOWS"));
    } while (tokens_.accept(","));
  }

  void constraint() {
    Declarations::Constraint rule{subject("FOR EACH"), nullptr, nullptr};
    tokens_.expect(":");
    if (const Place place = tokens_.peek().place; tokens_.accept("IF")) {
      TermPtr test = terms_.expression();
      if (tokens_.at("AT")) {
        if (own_phase("AT", rule.subject) != Phase::request)
          tokens_.source.fail(place, "expected this IF to be AT request");
        rule.at_request = std::exchange(test, nullptr);
      }
      tokens_.expect("THEN");
      rule.condition = terms_.expression();
      if (test) {
        const TermPtr otherwise = tokens_.accept("ELSE") ? terms_.expression() : nullptr;
        rule.condition = terms_.make(
            otherwise
                ? Term{.form = Form::choose,
                       .parts = {test, rule.condition, otherwise},
                       .place = place}
                : Term{.form = Form::implies, .parts = {test, rule.condition}, .place = place});
      }
    } else {
      rule.condition = terms_.expression();
    }
    rules_.constraints.push_back(std::move(rule));
  }

  TermPtr when() { return tokens_.accept("WHEN") ? terms_.expression() : nullptr; }

  void interclass() {
    std::vector<Names> ranks{terms_.classes()};
    tokens_.expect(">");
    do ranks.push_back(terms_.classes());
    while (tokens_.accept(">"));
    const TermPtr condition = when();
    for (std::size_t i = 1; i < ranks.size(); ++i)
      rules_.priorities.push_back({{"", ranks[i - 1]}, ranks[i], nullptr, among_, condition});
  }

  void intraclass() {
    Subject about = tokens_.at("FOR") ? subject("FOR EACH") : Subject{"", terms_.classes()};
    tokens_.expect(":");
    rules_.priorities.push_back({std::move(about), {}, terms_.expression(), among_, when()});
  }

  void fairness() {
    Declarations::Fairness& rule =
        rules_.fairness.emplace_back(Declarations::Fairness{subject("SERVICE EACH"), nullptr});
    if (tokens_.accept("FIRST-COME-FIRST")) {
      if (!tokens_.accept("SERVED") && tokens_.at("-") && tokens_.at("SERVED", 1)) tokens_.skip(2);
      return;
    }
    if (!tokens_.accept("IF")) tokens_.expected("FIRST-COME-FIRST or IF");
    rule.condition = terms_.expression();
    tokens_.expect("IS");
    if (tokens_.accept("ALWAYS")) {
      rule.holds = Holds::always;
    } else if (tokens_.accept("REPEATEDLY")) {
      rule.holds = Holds::repeatedly;
    }
    tokens_.expect("TRUE");
  }

  Declarations& rules_;
  Tokens tokens_;
  ExpressionParser terms_{tokens_};
  Statement statement_ = &Parser::unknown_section;
  Among among_ = Among::requests;
};

}  // namespace

Declarations parse(std::string text, std::string file_name) {
  const Source unread{file_name};
  if (text.size() > limit::mebibytes << 20U)
    unread.fail(nowhere, "the text is larger than 1 MiB, which is the limit");
  Declarations rules{{std::move(file_name), std::move(text)}};
  Parser{rules}.specification();
  return rules;
}

}  // namespace troupe::sysl::detail
