#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <type_traits>
#include <utility>

namespace troupe::detail {

[[noreturn]] void refuse_dangling_builder();

// What a builder has been told so far.
//
// A builder's functions return a reference, so that calls can be chained, and so `auto& d =
// define("x").role(...)` compiles although the builder is a temporary. That reference is therefore
// to a stand-in, which shares the state while the builder lives, and then throws UsageError.
template <class Builder, class State>
class BuilderState {
 public:
  BuilderState() = default;
  explicit BuilderState(State state) : own_{std::move(state)} {}
  BuilderState(const BuilderState& other)
    requires std::is_copy_constructible_v<State>
      : own_{*other} {}
  // NOLINTNEXTLINE(performance-noexcept-move-constructor): the other may be a dangling stand-in.
  BuilderState(BuilderState&& other) : own_{std::move(*other)} {}
  BuilderState& operator=(const BuilderState& other)
    requires std::is_copy_assignable_v<State>
  {
    if (this != &other) **this = *other;
    return *this;
  }
  // NOLINTNEXTLINE(performance-noexcept-move-constructor): likewise.
  BuilderState& operator=(BuilderState&& other) {
    if (&**this != &*other) **this = std::move(*other);
    return *this;
  }
  ~BuilderState() {
    if (stand_in_ == nullptr) return;
    stand_in_->data_.shared_ = nullptr;
    keep_for_a_while(stand_in_);
  }

  [[nodiscard]] State& operator*() { return *require_state(); }
  [[nodiscard]] const State& operator*() const { return *require_state(); }
  [[nodiscard]] State* operator->() { return require_state(); }
  [[nodiscard]] const State* operator->() const { return require_state(); }

  // What a function of `builder`, whose state this is, returns. `make_empty` makes a new builder.
  template <class MakeEmpty>
  [[nodiscard]] Builder& chain(Builder& builder, const MakeEmpty& make_empty) {
    if (shared_ != &own_) return builder;
    if (stand_in_ == nullptr) {
      stand_in_ = new Builder{make_empty()};
      stand_in_->data_.shared_ = &own_;
    }
    return *stand_in_;
  }

 private:
  [[nodiscard]] State* require_state() const {
    if (shared_ == nullptr) refuse_dangling_builder();
    return shared_;
  }

  // Long enough for the mistake to show the first time that the code runs, in bounded memory.
  static void keep_for_a_while(Builder* stand_in) noexcept {
    static constinit std::array<std::atomic<Builder*>, 1024> kept{};
    static constinit std::atomic<std::size_t> next{0};
    delete kept[next.fetch_add(1) % kept.size()].exchange(stand_in);
  }

  State own_{};
  State* shared_ = &own_;
  Builder* stand_in_ = nullptr;
};

}  // namespace troupe::detail
