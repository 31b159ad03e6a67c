#pragma once

#include <concepts>
#include <cstdint>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "troupe/detail/term.hpp"
#include "troupe/sysl/operation_class.hpp"

// The expressions of a Builder's rules. They describe a calculation, which a Synchronizer makes.
namespace troupe::sysl {

enum class Phase : std::uint8_t { request, service, active, term };

template <class T>
class Expression {
 public:
  template <std::integral Value>
    requires(std::is_same_v<Value, bool> == std::is_same_v<T, bool>)
  Expression(Value value)
      : data_{detail::make_term(
            {.form = std::is_same_v<T, bool> ? detail::Form::truth : detail::Form::number,
             .value = static_cast<std::int64_t>(value)})} {}

  // Declaring the copies leaves no moves, so an expression is never empty.
  Expression(const Expression&) = default;
  Expression& operator=(const Expression&) = default;
  ~Expression() = default;

 protected:
  explicit Expression(detail::Term term) : data_{detail::make_term(std::move(term))} {}
  [[nodiscard]] const std::string& name() const noexcept { return data_->name; }

 private:
  friend struct troupe::detail::PrivateAccess;
  detail::TermPtr data_;
};

using Integer = Expression<std::int64_t>;
using Truth = Expression<bool>;

namespace detail {

using troupe::detail::PrivateAccess;

template <class Result>
[[nodiscard]] Result make(Term term) {
  return PrivateAccess::make<Result>(std::move(term));
}
template <class Result, class... Parts>
[[nodiscard]] Result apply(Form form, const Parts&... parts) {
  return make<Result>({form, {PrivateAccess::data(parts)...}});
}
[[nodiscard]] std::string fresh_name();

}  // namespace detail

// One operation, as a rule sees it.
class Instance {
 public:
  [[nodiscard]] Integer argument(std::string name) const {
    return detail::make<Integer>(
        {.form = detail::Form::name, .name = std::move(name), .owner = data_});
  }
  // Only for fairness: it is waiting, and its conditions hold.
  [[nodiscard]] Truth enabled() const { return ask(detail::Form::enabled); }
  [[nodiscard]] Truth waiting() const { return ask(detail::Form::waiting); }
  [[nodiscard]] Truth active() const { return ask(detail::Form::active); }

 private:
  friend struct troupe::detail::PrivateAccess;
  explicit Instance(std::string name) noexcept : data_{std::move(name)} {}
  [[nodiscard]] Truth ask(detail::Form form) const {
    return detail::make<Truth>({.form = form, .name = data_});
  }

  std::string data_;
};

// The operation that a rule is about.
[[nodiscard]] inline Instance self() {
  return detail::PrivateAccess::make<Instance>(std::string{"op"});
}

// A part of the resource's state.
template <class T>
class Variable : public Expression<T> {
 public:
  // Its value at the beginning of that phase of an operation, and at the end.
  [[nodiscard]] Expression<T> at(Phase phase, const Instance& operation = self()) const {
    return qualified(phase, 0, operation);
  }
  [[nodiscard]] Expression<T> after(Phase phase, const Instance& operation = self()) const {
    return qualified(phase, 1, operation);
  }

 private:
  friend struct troupe::detail::PrivateAccess;
  explicit Variable(detail::Term term) : Expression<T>{std::move(term)} {}
  [[nodiscard]] Expression<T> qualified(Phase phase, int end, const Instance& operation) const {
    return detail::make<Expression<T>>({.form = detail::Form::qualified,
                                        .value = 2 * static_cast<int>(phase) + end,
                                        .name = this->name(),
                                        .owner = detail::PrivateAccess::data(operation)});
  }
};

// One operation class, or several in braces.
class Classes {
 public:
  template <std::size_t First, std::size_t... Rest>
  Classes(const OperationClass<First>& first, const OperationClass<Rest>&... rest)
      : data_{first.name(), rest.name()...} {}

 private:
  friend struct troupe::detail::PrivateAccess;
  explicit Classes(std::string name) : data_{std::move(name)} {}
  std::vector<std::string> data_;
};

namespace detail {
[[nodiscard]] Term count(Form form, const Classes& classes);
[[nodiscard]] Term quantify(Form form, const Classes& classes, const Instance& each,
                            const Truth& test);
}  // namespace detail

// How many operations of these classes are waiting or active, or have been serviced or have ended.
[[nodiscard]] inline Integer waiting(const Classes& of) {
  return detail::make<Integer>(detail::count(detail::Form::waiting, of));
}
[[nodiscard]] inline Integer active(const Classes& of) {
  return detail::make<Integer>(detail::count(detail::Form::active, of));
}
[[nodiscard]] inline Integer serviced(const Classes& of) {
  return detail::make<Integer>(detail::count(detail::Form::serviced, of));
}
[[nodiscard]] inline Integer terminated(const Classes& of) {
  return detail::make<Integer>(detail::count(detail::Form::terminated, of));
}

// Whether `test(Instance)` holds of every waiting or active operation of these classes, or of one.
template <class Test>
[[nodiscard]] Truth for_each(const Classes& among, const Test& test) {
  const auto each = detail::PrivateAccess::make<Instance>(detail::fresh_name());
  return detail::make<Truth>(detail::quantify(detail::Form::for_each, among, each, test(each)));
}
template <class Test>
[[nodiscard]] Truth for_some(const Classes& among, const Test& test) {
  const auto each = detail::PrivateAccess::make<Instance>(detail::fresh_name());
  return detail::make<Truth>(detail::quantify(detail::Form::for_some, among, each, test(each)));
}

[[nodiscard]] inline Integer operator-(const Integer& value) {
  return detail::apply<Integer>(detail::Form::negate, value);
}
[[nodiscard]] inline Integer abs(const Integer& value) {
  return detail::apply<Integer>(detail::Form::absolute, value);
}
[[nodiscard]] inline Integer operator+(const Integer& left, const Integer& right) {
  return detail::apply<Integer>(detail::Form::add, left, right);
}
[[nodiscard]] inline Integer operator-(const Integer& left, const Integer& right) {
  return detail::apply<Integer>(detail::Form::subtract, left, right);
}
[[nodiscard]] inline Integer operator*(const Integer& left, const Integer& right) {
  return detail::apply<Integer>(detail::Form::multiply, left, right);
}
[[nodiscard]] inline Integer operator/(const Integer& left, const Integer& right) {
  return detail::apply<Integer>(detail::Form::divide, left, right);
}
[[nodiscard]] inline Integer operator%(const Integer& left, const Integer& right) {
  return detail::apply<Integer>(detail::Form::modulo, left, right);
}
[[nodiscard]] inline Integer min(const Integer& left, const Integer& right) {
  return detail::apply<Integer>(detail::Form::least, left, right);
}
[[nodiscard]] inline Integer max(const Integer& left, const Integer& right) {
  return detail::apply<Integer>(detail::Form::most, left, right);
}
[[nodiscard]] inline Integer choose(const Truth& test, const Integer& then,
                                    const Integer& otherwise) {
  return detail::apply<Integer>(detail::Form::choose, test, then, otherwise);
}

[[nodiscard]] inline Truth operator==(const Integer& left, const Integer& right) {
  return detail::apply<Truth>(detail::Form::equal, left, right);
}
[[nodiscard]] inline Truth operator!=(const Integer& left, const Integer& right) {
  return detail::apply<Truth>(detail::Form::unequal, left, right);
}
[[nodiscard]] inline Truth operator<(const Integer& left, const Integer& right) {
  return detail::apply<Truth>(detail::Form::less, left, right);
}
[[nodiscard]] inline Truth operator<=(const Integer& left, const Integer& right) {
  return detail::apply<Truth>(detail::Form::at_most, left, right);
}
[[nodiscard]] inline Truth operator>(const Integer& left, const Integer& right) {
  return detail::apply<Truth>(detail::Form::greater, left, right);
}
[[nodiscard]] inline Truth operator>=(const Integer& left, const Integer& right) {
  return detail::apply<Truth>(detail::Form::at_least, left, right);
}

[[nodiscard]] inline Truth operator!(const Truth& value) {
  return detail::apply<Truth>(detail::Form::invert, value);
}
[[nodiscard]] inline Truth operator==(const Truth& left, const Truth& right) {
  return detail::apply<Truth>(detail::Form::equal, left, right);
}
[[nodiscard]] inline Truth operator!=(const Truth& left, const Truth& right) {
  return detail::apply<Truth>(detail::Form::unequal, left, right);
}
[[nodiscard]] inline Truth operator&&(const Truth& left, const Truth& right) {
  return detail::apply<Truth>(detail::Form::both, left, right);
}
[[nodiscard]] inline Truth operator||(const Truth& left, const Truth& right) {
  return detail::apply<Truth>(detail::Form::either, left, right);
}
[[nodiscard]] inline Truth implies(const Truth& left, const Truth& right) {
  return detail::apply<Truth>(detail::Form::implies, left, right);
}

}  // namespace troupe::sysl
