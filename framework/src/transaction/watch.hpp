#pragma once

#include <array>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "runtime/waiter.hpp"
#include "troupe/detail/pooled.hpp"

namespace troupe::detail {

// Fires once, when one of the objects or signals that a false guard read has changed. Objects refer
// to it weakly, so that they and the waiting player may go away in any order.
class Watch {
 public:
  // A `nested` guard can see changes that are not committed yet.
  explicit Watch(bool nested) noexcept : nested_{nested} {}

  // Steady work makes these without reaching the allocator.
  [[nodiscard]] static std::shared_ptr<Watch> make(bool nested);

  // It also fires when a signal that was read in `view` changes, or has done since.
  void subscribe(SignalView& view);

  // For snapshots: the first few objects that the guard read, and its signals, if it read any.
  void note_object(std::string_view name);
  [[nodiscard]] std::vector<std::string> objects() const;
  [[nodiscard]] const Subscription* signals() const noexcept;

  // Has `waiter` woken when the watch fires. Returns false if it already has.
  [[nodiscard]] bool attach(Waiter& waiter) noexcept;
  // Returns whether it has fired.
  bool detach() noexcept;
  [[nodiscard]] bool has_fired() noexcept;
  // Lets it fire again.
  void rearm() noexcept;

  // For as long as it lives, the watch ends the wait, even if it has fired already.
  class Attachment {
   public:
    Attachment(Watch& watch, Waiter& waiter) noexcept : watch_{watch} {
      if (!watch.attach(waiter)) static_cast<void>(Wakeups{}.claim(waiter));
    }
    ~Attachment() { watch_.detach(); }
    Attachment(const Attachment&) = delete;
    Attachment& operator=(const Attachment&) = delete;

   private:
    Watch& watch_;
  };

  void fire(Wakeups& wakeups) noexcept;
  [[nodiscard]] bool nested() const noexcept { return nested_; }

 private:
  // A copy, since the object may go first. It fits in the pool's smallest block.
  struct ObjectName : Pooled {
    std::unique_ptr<ObjectName> earlier;
    std::array<char, 55> letters{};
    std::uint8_t size = 0;
  };

  SpinLock mutex_;
  Waiter* waiter_ = nullptr;
  const bool nested_;
  bool fired_ = false;
  std::uint8_t objects_noted_ = 0;
  std::unique_ptr<ObjectName> latest_object_;
  std::unique_ptr<Erased> subscription_;  // Last, so that it ends before what it fires.
};

// The watches on one object. Guarded by the object's mutex.
class Watchers {
 public:
  void add(const std::shared_ptr<Watch>& watch);
  void fire_nested(Wakeups& wakeups) noexcept { fire(nested_, wakeups); }
  void fire_all(Wakeups& wakeups) noexcept {
    fire(nested_, wakeups);
    fire(top_level_, wakeups);
  }

 private:
  using Group = std::vector<std::weak_ptr<Watch>>;
  static void fire(Group& group, Wakeups& wakeups) noexcept;

  Group nested_;
  Group top_level_;
};

}  // namespace troupe::detail
