#pragma once

#include <cstddef>
#include <cstdint>

// What each step of a player touches. An exhaustive search uses it to try only those orders of
// steps that can make a difference. At any other time, a touch is one test of a null pointer.
namespace troupe::detail {

enum class Touch : std::uint8_t { read, write };

class PlayerState;
class Resource;

class Tracker {
 public:
  Tracker(const Tracker&) = delete;
  Tracker& operator=(const Tracker&) = delete;

  static inline constinit thread_local Tracker* current = nullptr;

  // `part` tells apart several things that belong to one resource, or to none if it is null.
  virtual void touch(const Resource* resource, std::uint64_t part, Touch how) noexcept = 0;
  // The current step makes `player` ready to run.
  virtual void enable(const PlayerState& player) noexcept = 0;
  // The current step could not have been taken before `earlier`, which `step` once returned.
  virtual void follow(std::size_t earlier) noexcept = 0;
  [[nodiscard]] virtual std::size_t step() const noexcept = 0;

 protected:
  Tracker() = default;
  ~Tracker() = default;
};

// Something that two players may both touch.
class Resource {
 public:
  void touch(Touch how, std::uint64_t part = 0) const noexcept {
    if (Tracker::current != nullptr) [[unlikely]] {
      Tracker::current->touch(this, part, how);
    }
  }

  mutable std::uint64_t identity = 0;  // The tracker's to set.
};

// Resources of which a program has one each.
enum class Global : std::uint8_t { ages, wait_graph, player_ids, switches_met, signals };

inline void touch(Global resource, Touch how = Touch::write) noexcept {
  if (Tracker::current != nullptr) [[unlikely]] {
    Tracker::current->touch(nullptr, static_cast<std::uint64_t>(resource), how);
  }
}

// Remembers a step, for a later one that depends on it.
class StepMark {
 public:
  void set() noexcept {
    if (Tracker::current != nullptr) [[unlikely]] {
      step_ = Tracker::current->step();
    }
  }
  void follow() const noexcept {
    if (Tracker::current != nullptr) Tracker::current->follow(step_);
  }

 private:
  std::size_t step_ = 0;
};

}  // namespace troupe::detail
