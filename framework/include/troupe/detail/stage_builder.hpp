#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "troupe/act.hpp"
#include "troupe/cast.hpp"
#include "troupe/detail/builder_state.hpp"
#include "troupe/detail/exception_type.hpp"
#include "troupe/retry.hpp"
#include "troupe/role.hpp"
#include "troupe/time.hpp"

namespace troupe {

class Handler;

namespace detail {

using RoleBody = std::function<void(Act&, void* object)>;

// A guard, a precondition or an assertion.
struct Check {
  std::shared_ptr<const RoleId> role;  // Null if it sees the whole cast.
  std::function<bool(const Cast&)> holds;
};

// A function that cannot be copied is shared by the copies of its definition instead.
template <class Function>
[[nodiscard]] auto make_copyable(Function function) {
  if constexpr (std::is_copy_constructible_v<Function>) {
    return function;
  } else {
    return [shared = std::make_shared<Function>(std::move(function))](auto&&... arguments) {
      return (*shared)(std::forward<decltype(arguments)>(arguments)...);
    };
  }
}

template <class Test>
[[nodiscard]] Check make_check(Test test) {
  static_assert(std::is_invocable_r_v<bool, Test&, const Cast&>,
                "a guard, precondition or assertion has the form bool(const troupe::Cast&)");
  if constexpr (std::is_invocable_r_v<bool, Test&, const Cast&>)
    return {nullptr, make_copyable(std::move(test))};
  return {};
}

template <class Object, class Test>
[[nodiscard]] Check make_check(const Role<Object>& role, Test test) {
  if constexpr (std::is_void_v<Object>) {
    static_assert(std::is_invocable_r_v<bool, Test&>, "a check on a Role<> has the form bool()");
    return {PrivateAccess::id(role),
            [test = make_copyable(std::move(test))](const Cast&) mutable { return test(); }};
  } else {
    static_assert(std::is_invocable_r_v<bool, Test&, const Object&>,
                  "a check on a Role<Object> has the form bool(const Object&)");
    return {PrivateAccess::id(role),
            [role, test = make_copyable(std::move(test))](const Cast& cast) mutable {
              return std::invoke(test, cast[role]);
            }};
  }
}

template <class Function>
inline constexpr bool copies_last_argument = false;
template <class Result, class First, class Last>
inline constexpr bool copies_last_argument<std::function<Result(First, Last)>> =
    !std::is_reference_v<Last>;

template <class Body>
concept CopiesItsObject = copies_last_argument<decltype(std::function{std::declval<Body>()})>;

struct StageDeclaration {
  std::string name;
  std::vector<std::pair<std::shared_ptr<const RoleId>, RoleBody>> bodies;
  std::vector<Check> assertions;
  Duration deadline = Duration::forever();
  std::vector<std::pair<NodeRef, std::shared_ptr<const StageDeclaration>>> handlers;
  bool rollback_first = false;
  bool with_survivors = false;
  bool others_idle = false;
  std::optional<Retry> retry;
};

struct HandlerDeclaration {
  StageDeclaration stage;
};

[[nodiscard]] std::shared_ptr<const StageDeclaration> declaration_of(const Handler& handler);

// What Definition and Handler have in common: each describes a stage. The functions given to them
// are called from several players at once when runs with different keys overlap.
// `State` has the StageDeclaration as its member `stage`.
template <class Self, class State>
class StageBuilder {
 public:
  // `body` has the form void(Act&, Object&), or void(Act&) for a Role<>.
  template <class Object, class Body>
  Self& role(const Role<Object>& role, Body body) {
    static_assert(
        std::is_const_v<Object> || !CopiesItsObject<Body>,
        "this body would work on a copy of its role's object; take it as Object& or const Object&");
    data_->stage.bodies.emplace_back(PrivateAccess::id(role), erase_body<Object>(std::move(body)));
    return self();
  }

  // Adds a condition that must hold once every role has finished: bool(const Cast&).
  template <class Test>
  Self& assertion(Test test) {
    data_->stage.assertions.push_back(make_check(std::move(test)));
    return self();
  }
  // The same on one role's object: bool(const Object&).
  template <class Object, class Test>
  Self& assertion(const Role<Object>& role, Test test) {
    data_->stage.assertions.push_back(make_check(role, std::move(test)));
    return self();
  }

  // Raises Timeout if this stage takes longer. Its handlers do not inherit the limit.
  Self& deadline(Duration limit) {
    data_->stage.deadline = limit;
    return self();
  }

  // Handles what this stage's exceptions resolve to, if that is T's node or one below it that has
  // no nearer handler.
  template <class T>
  Self& on(const Handler& handler) {
    data_->stage.handlers.emplace_back(NodeRef::to<T>(), declaration_of(handler));
    return self();
  }
  Self& on(std::string exception, const Handler& handler) {
    data_->stage.handlers.emplace_back(NodeRef{nullptr, std::move(exception)},
                                       declaration_of(handler));
    return self();
  }

 private:
  friend Self;
  friend struct PrivateAccess;
  friend class BuilderState<Self, State>;

  explicit StageBuilder(std::string name) { data_->stage.name = std::move(name); }
  Self& self() {
    return data_.chain(static_cast<Self&>(*this), [] { return Self{std::string{}}; });
  }

  template <class Object, class Body>
  static RoleBody erase_body(Body body) {
    if constexpr (std::is_void_v<Object>) {
      static_assert(std::is_invocable_v<Body&, Act&>,
                    "the body of a Role<> has the form void(troupe::Act&)");
      return [body = make_copyable(std::move(body))](Act& act, void*) mutable { body(act); };
    } else {
      static_assert(std::is_invocable_v<Body&, Act&, Object&>,
                    "the body of a Role<Object> has the form void(troupe::Act&, Object&)");
      return [body = make_copyable(std::move(body))](Act& act, void* object) mutable {
        if constexpr (std::is_invocable_v<Body&, Act&, Object&>)
          body(act, *static_cast<Object*>(object));
      };
    }
  }

  BuilderState<Self, State> data_;
};

}  // namespace detail
}  // namespace troupe
