#pragma once

#include <string>
#include <utility>

#include "runtime/player_state.hpp"
#include "troupe/detail/pooled.hpp"
#include "troupe/detail/signal_core.hpp"

namespace troupe::detail {

class Subscription;

// Notes that a signal was read. Once subscribed, it is in that signal's list too.
struct SignalRead : Pooled, ListLink<> {
  explicit SignalRead(const SignalCore& its_signal) noexcept : signal{&its_signal} {}

  const SignalCore* signal;  // Null if it has been destroyed since it was subscribed to.
  Subscription* subscription = nullptr;
  SignalRead* next = nullptr;
};

// The signals that a test has read, in that order.
class ReadList {
 public:
  ReadList() noexcept = default;
  ReadList(ReadList&& other) noexcept
      : first_{std::exchange(other.first_, nullptr)}, last_{std::exchange(other.last_, nullptr)} {}
  ~ReadList() { clear(); }
  ReadList(const ReadList&) = delete;
  ReadList& operator=(const ReadList&) = delete;
  ReadList& operator=(ReadList&&) = delete;

  void add(const SignalCore& signal);
  void clear() noexcept {
    while (first_ != nullptr) delete std::exchange(first_, first_->next);
    last_ = nullptr;
  }
  [[nodiscard]] SignalRead* first() const noexcept { return first_; }
  [[nodiscard]] bool empty() const noexcept { return first_ == nullptr; }

  // Their names and present values.
  [[nodiscard]] std::string describe() const;

 private:
  SignalRead* first_ = nullptr;
  SignalRead* last_ = nullptr;
};

// While it lives, the player reads all signals as of one version: that given, or else the one that
// is visible at its first read.
class SignalView {
 public:
  static constexpr Version unset = ~Version{0};
  enum class Reads : std::uint8_t { noted, not_noted };

  SignalView(PlayerState& player, Reads noting, Version its_version = unset) noexcept
      : version{its_version},
        player_{player},
        outer_{std::exchange(player.signal_view, this)},
        noting_{noting} {}
  ~SignalView() { player_.signal_view = outer_; }
  SignalView(const SignalView&) = delete;
  SignalView& operator=(const SignalView&) = delete;

  [[nodiscard]] SignalCore::Found read(const SignalCore& signal, Word* value);

  // Whether a read of a value that is still known would leave the view as it is.
  [[nodiscard]] bool only_needs_values() const noexcept {
    return noting_ == Reads::not_noted && version != unset;
  }

  // Whether it is torn, or its first read was over a moment ago and a signal has changed since.
  [[nodiscard]] bool is_outdated() const noexcept {
    return !reads.empty() && (torn || has_been_overtaken());
  }
  // A driver that changes a signal as it writes must not then send the old value. A test keeps its
  // moment, and is tried again instead.
  void include_own_change() noexcept {
    if (noting_ == Reads::not_noted) version = unset;
  }
  void start_again() noexcept {
    version = unset;
    reads.clear();
    torn = false;
  }

  Version version;
  ReadList reads;
  std::size_t read_count = 0;
  bool torn = false;  // A value of that version was forgotten, so a later one was read instead.

 private:
  [[nodiscard]] bool has_been_overtaken() const noexcept;

  PlayerState& player_;
  SignalView* const outer_;
  const Reads noting_;
  TimePoint first_read_at_;
};

}  // namespace troupe::detail
