#pragma once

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

}  // namespace troupe::detail
