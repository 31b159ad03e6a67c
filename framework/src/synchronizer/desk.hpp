#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "runtime/waiter.hpp"
#include "synchronizer/arbiter.hpp"

namespace troupe::sysl::detail {

// An Arbiter with a lock, waiting players and observers. It deletes itself once its Synchronizer
// and all its operations have gone.
class Desk {
 public:
  explicit Desk(std::shared_ptr<const Model> its_model)
      : model{std::move(its_model)}, arbiter_{*model} {}

  // Returns `nobody` if the deadline came first.
  [[nodiscard]] Ticket request(const Call& call, TimePoint deadline);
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

  [[nodiscard]] Ticket await(Visit& visit, Ticket ticket, TimePoint deadline);
  void serve(Visit& visit) noexcept;
  void serve_waiting(Visit& visit) noexcept;
  void warm_up(Ticket in_line) const noexcept;
  void withdraw(Visit& visit, Ticket ticket) noexcept;
  [[noreturn]] void fail(const Fault& fault) const;

  troupe::detail::SpinLock mutex_;
  Arbiter arbiter_;
  std::vector<Pending*> pending_;  // By ticket.
  std::size_t users_ = 1;          // The Synchronizer, requests and operations.
  std::uint64_t events_ = 0;
};

}  // namespace troupe::sysl::detail
