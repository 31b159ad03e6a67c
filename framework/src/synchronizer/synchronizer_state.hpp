#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "runtime/tracked_wait.hpp"
#include "synchronizer/arbiter.hpp"

namespace troupe::sysl::detail {

// An Arbiter with a lock, waiting players and observers. It deletes itself once its Synchronizer
// and all its operations have gone.
class SynchronizerState {
 public:
  explicit SynchronizerState(std::shared_ptr<const Model> its_model)
      : model{std::move(its_model)}, arbiter_{*model} {}

  // What stands for an operation in the application.
  struct Handle {
    const void* address;
    bool is_private;  // Nobody but the requester can end it.
  };

  // Returns `nobody` if the deadline came first.
  [[nodiscard]] Ticket request(const Call& call, TimePoint deadline, Handle handle);
  void note_move(Ticket ticket, const void* address) noexcept;
  void complete(Ticket ticket);
  void abandon(Ticket ticket) noexcept;
  void close() noexcept;

  [[nodiscard]] std::int64_t state(Slot slot);
  [[nodiscard]] const std::string& class_of(Ticket ticket);

  const std::shared_ptr<const Model> model;

 private:
  class Visit;
  // A request that has to wait. It lives on its player's stack.
  struct Pending {
    troupe::detail::Waiter waiter;
    bool withdrawn = false;
    std::optional<Fault> fault = std::nullopt;
  };

  // Who will end an active operation, as far as is known.
  struct Owner {
    const troupe::detail::PlayerState* player = nullptr;  // Only compared, so it may have ended.
    bool has_it_on_stack = false;  // Otherwise it only requested or moved it last.
    bool is_certain = false;
  };

  [[nodiscard]] Ticket await(Visit& visit, Ticket ticket, TimePoint deadline);
  void set_owner(Ticket ticket, troupe::detail::PlayerState& caller, Owner owner) noexcept;
  [[nodiscard]] troupe::detail::TrackedWait::Needs name_blockers(
      Ticket ticket, const Pending& pending, const troupe::detail::BlockerVisitor& visit) noexcept;
  [[nodiscard]] bool waits_for_own_operation(Ticket ticket, const Pending& pending) noexcept;
  void serve(Visit& visit) noexcept;
  void serve_waiting(Visit& visit) noexcept;
  void warm_up(Ticket in_line) const noexcept;
  void withdraw(Visit& visit, Ticket ticket) noexcept;
  [[noreturn]] void fail(const Fault& fault) const;

  troupe::detail::SpinLock mutex_;
  Arbiter arbiter_;
  std::vector<Pending*> pending_;  // By ticket.
  std::vector<Owner> owners_;      // Likewise.
  bool has_warned_ = false;
  std::size_t users_ = 1;  // The Synchronizer, requests and operations.
  std::uint64_t events_ = 0;
};

}  // namespace troupe::sysl::detail
