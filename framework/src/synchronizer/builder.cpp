#include "troupe/sysl/builder.hpp"

#include <atomic>

#include "synchronizer/declarations.hpp"

namespace troupe::sysl {
namespace detail {
namespace {

Names names_in(const Classes& classes) {
  Names names;
  for (const std::string& name : PrivateAccess::data(classes)) names.push_back({name});
  return names;
}

Subject subject_of(const Classes& classes) {
  return {PrivateAccess::data(self()), names_in(classes)};
}

}  // namespace

std::string fresh_name() {
  static constinit std::atomic<std::uint64_t> made{0};
  return "op#" + std::to_string(++made);
}

Term count(Form form, const Classes& classes) {
  std::optional<Term> sum;
  for (const std::string& name : PrivateAccess::data(classes)) {
    Term term{.form = form, .name = name};
    sum = sum ? Term{Form::add, {make_term(std::move(*sum)), make_term(std::move(term))}}
              : std::move(term);
  }
  return sum.value_or(Term{});
}

Term quantify(Form form, const Classes& classes, const Instance& each, const Truth& test) {
  Term term{.form = form, .parts = {PrivateAccess::data(test)}, .owner = PrivateAccess::data(each)};
  for (const std::string& name : PrivateAccess::data(classes))
    term.parts.push_back(make_term({.form = Form::name, .name = name}));
  return term;
}

}  // namespace detail

using detail::PrivateAccess;

Builder::Builder(std::string name)
    : declarations_{std::make_unique<detail::Declarations>(detail::Source{std::move(name)})} {}

Builder::~Builder() = default;

std::shared_ptr<const detail::ClassId> Builder::add_class(
    std::string name, const std::vector<std::string>& arguments) {
  auto& added = declarations_->classes.emplace_back(detail::Declarations::Class{{name}});
  for (const std::string& argument : arguments) added.arguments.push_back({argument});
  return std::make_shared<const detail::ClassId>(
      detail::ClassId{std::move(name), declarations_->classes.size() - 1, declarations_->id});
}

Variable<std::int64_t> Builder::state(std::string name, const Integer& initial) {
  declarations_->states.push_back({{name}, false, PrivateAccess::data(initial)});
  return detail::make<Variable<std::int64_t>>(
      {.form = detail::Form::name, .name = std::move(name)});
}

Variable<bool> Builder::state(std::string name, const Truth& initial) {
  declarations_->states.push_back({{name}, false, PrivateAccess::data(initial)});
  return detail::make<Variable<bool>>({.form = detail::Form::name, .name = std::move(name)});
}

void Builder::add_change(const Classes& by, const Phase* phase, const detail::TermPtr& variable,
                         const detail::TermPtr& value, const Truth& when) {
  declarations_->changes.push_back({detail::subject_of(by),
                                    phase != nullptr ? std::optional{*phase} : std::nullopt,
                                    PrivateAccess::data(when),
                                    {variable->name},
                                    value});
}

void Builder::always(const Truth& invariant) {
  declarations_->invariants.push_back(PrivateAccess::data(invariant));
}

void Builder::require(const Classes& of, const Truth& constraint) {
  declarations_->constraints.push_back(
      {detail::subject_of(of), nullptr, PrivateAccess::data(constraint)});
}

void Builder::require(const Classes& of, const Truth& constraint, const Truth& at_request) {
  declarations_->constraints.push_back(
      {detail::subject_of(of), PrivateAccess::data(at_request), PrivateAccess::data(constraint)});
}

void Builder::exclude(const Classes& each_other) {
  declarations_->exclusions.push_back({detail::names_in(each_other), {}});
}

void Builder::exclude(const Classes& these, const Classes& those) {
  declarations_->exclusions.push_back({detail::names_in(these), detail::names_in(those)});
}

Classes Builder::sequence(std::string name, const std::vector<Classes>& in_order) {
  if (in_order.size() < 2)
    declarations_->source.fail(detail::nowhere, "a sequence needs at least two classes");
  const detail::Name own{name};
  for (std::size_t i = 1; i < in_order.size(); ++i) {
    declarations_->successions.push_back(
        {own, detail::names_in(in_order[i]), detail::names_in(in_order[i - 1])});
  }
  return PrivateAccess::make<Classes>(std::move(name));
}

void Builder::prefer(const Classes& higher, const Classes& lower, Among among, const Truth& when) {
  declarations_->priorities.push_back({detail::subject_of(higher), detail::names_in(lower), nullptr,
                                       among, PrivateAccess::data(when)});
}

void Builder::prefer(const Classes& within, const Integer& rank, Among among, const Truth& when) {
  declarations_->priorities.push_back({detail::subject_of(within),
                                       {},
                                       PrivateAccess::data(rank),
                                       among,
                                       PrivateAccess::data(when)});
}

void Builder::first_come_first(const Classes& among) {
  declarations_->fairness.push_back({detail::subject_of(among), nullptr});
}

void Builder::service_if(const Classes& each, const Truth& condition, Holds holds) {
  declarations_->fairness.push_back(
      {detail::subject_of(each), PrivateAccess::data(condition), holds});
}

Specification Builder::build() const { return detail::compile(*declarations_); }

}  // namespace troupe::sysl
