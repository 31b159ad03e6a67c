#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <string>

#include "troupe/detail/callback.hpp"
#include "troupe/detail/list.hpp"
#include "troupe/detail/pooled.hpp"
#include "troupe/detail/spin_lock.hpp"

namespace troupe::detail {

struct Access;
struct Binding;
struct Hold;
class Watchers;

enum class AccessMode : std::uint8_t {
  read,
  write,   // Replaces the value without looking at it.
  update,  // Reads and writes.
  retire,  // The object is being destroyed.
};

// A copy of an object's value, for undo.
struct SavedValue : Erased {
  [[nodiscard]] virtual bool destructor_runs_user_code() const noexcept = 0;

  std::unique_ptr<SavedValue> next_discarded;
  std::atomic<std::uint32_t> viewers{0};  // See CommittedView.
};

// The state of one object's lock, which LockTable manages.
struct LockState {
  SpinLock mutex;
  List<Hold> holds;     // Newest first.
  List<Access> active;  // Granted, and using the value now.
  List<Access> queue;
  std::unique_ptr<Watchers> watchers;

  // See CommittedView.
  std::atomic<SavedValue*> committed_copy{nullptr};  // Null if the value itself is committed.
  std::atomic<std::uint32_t> viewers{0};             // Of the value itself.
  std::atomic<bool> restoring{false};
};

// While it lives, the last committed value stays where it is, and unchanged. That is the object's
// own value, or else the copy that its first writer saved. A writer that would change or destroy it
// meanwhile waits, so this is only for as long as it takes to make a copy.
class CommittedView {
 public:
  explicit CommittedView(LockState& state);
  ~CommittedView() { viewers_->fetch_sub(1, std::memory_order_release); }
  CommittedView(const CommittedView&) = delete;
  CommittedView& operator=(const CommittedView&) = delete;

  // Null if it is the object's own.
  [[nodiscard]] const SavedValue* copy() const noexcept { return copy_; }

 private:
  SavedValue* copy_ = nullptr;
  std::atomic<std::uint32_t>* viewers_ = nullptr;
};

// The part of a shared object that does not depend on the type of its value.
class SharedObject {
 public:
  SharedObject(const SharedObject&) = delete;
  SharedObject& operator=(const SharedObject&) = delete;

  // Copies the value, before a transaction first changes it.
  [[nodiscard]] virtual std::unique_ptr<SavedValue> copy_for_undo() const = 0;
  // Swaps the value with a copy that `copy_for_undo` made.
  virtual void swap_for_undo(SavedValue& saved) const noexcept = 0;

  [[nodiscard]] const std::string& name() const noexcept { return name_; }
  [[nodiscard]] std::string describe() const;

  std::shared_ptr<const Binding> binding;  // Null unless it is in a store.
  bool is_part = false;  // Of a subatomic object, which then answers for it to a false guard.

 protected:
  explicit SharedObject(std::string name) noexcept;
  ~SharedObject();

  // Takes the lock, and runs `body` with the value to itself, or shared with other readers.
  void access(AccessMode mode, Callback body) const;

  // The same until the scope ends.
  [[nodiscard]] std::unique_ptr<Scope> open(AccessMode mode) const;

  // Takes the lock and no more.
  void lock(AccessMode mode) const;

  [[nodiscard]] CommittedView view_committed() const { return CommittedView{lock_}; }

  // Detaches the object from all transactions. Call it before the value is destroyed.
  void retire() const noexcept;

 private:
  friend class LockTable;

  mutable LockState lock_;
  std::string name_;
};

// The name in quotes, or "an unnamed object".
[[nodiscard]] std::string describe_object(const std::string& name);

}  // namespace troupe::detail
