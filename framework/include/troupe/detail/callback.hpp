#pragma once

#include <memory>
#include <optional>
#include <type_traits>
#include <utility>

namespace troupe::detail {

// A borrowed function of no arguments, which lets a template hand its work to a .cpp file.
class Callback {
 public:
  template <class Function>
  explicit Callback(const Function& function) noexcept
      : function_{&function},
        call_{[](const void* erased) { (*static_cast<const Function*>(erased))(); }} {}

  void operator()() const { call_(function_); }

 private:
  const void* function_;
  void (*call_)(const void*);
};

// Has `runner` call `function` through a Callback, and returns the result by value.
template <class Runner, class Function>
auto call_through(const Runner& runner, const Function& function) {
  using Result = std::decay_t<decltype(function())>;
  if constexpr (std::is_void_v<Result>) {
    runner(Callback{function});
  } else {
    std::optional<Result> result;
    runner(Callback{[&] { result.emplace(function()); }});
    // NOLINTNEXTLINE(bugprone-unchecked-optional-access): a runner calls back or throws.
    return Result(std::move(*result));
  }
}

// What a runner would do round its callback. It is undone unless `finish` is called.
class Scope {
 public:
  Scope() = default;
  virtual ~Scope() = default;
  Scope(const Scope&) = delete;
  Scope& operator=(const Scope&) = delete;

  virtual void finish() = 0;
};

// The compiler builds `result` in the caller's own variable, so it is neither copied nor moved.
// Clang does that in a template only if the return type is not `auto`.
template <class Result, class Open, class Function>
Result call_in_scope(const Open& open, const Function& function) {
  const std::unique_ptr<Scope> scope = open();
  Result result = function();
  scope->finish();
  return result;
}

// `call_through` for a runner that commits, after which nothing may throw and lose the result. If
// moving that could, it calls `function` in the scope that `open` gives, which is slower.
template <class Runner, class Open, class Function>
auto call_and_commit(const Runner& runner, const Open& open, const Function& function) {
  using Result = std::decay_t<decltype(function())>;
  if constexpr (std::is_void_v<Result> || std::is_nothrow_move_constructible_v<Result>) {
    return call_through(runner, function);
  } else {
    return call_in_scope<Result>(open, function);
  }
}

}  // namespace troupe::detail
