#pragma once

#include <functional>
#include <span>
#include <vector>

#include "synchronizer/layers.hpp"
#include "synchronizer/model.hpp"

namespace troupe::sysl::detail {

using Ticket = std::uint32_t;  // Names an operation until it has ended.
inline constexpr Ticket nobody = ~Ticket{0};

// Thrown when a rule has no result. The caller must then withdraw or abandon the culprit.
struct Fault {
  Ticket culprit = nobody;
  Place place = nowhere;
  const char* why = "";
};

// The state of a synchronizer, and its decisions, with no locks or waiting. It can be copied, so a
// search runs the very code that a Synchronizer does.
//
// arbiter.cpp has the phases, evaluation.cpp what is enabled, choice.cpp what comes next, and
// obstacles.cpp what a request is sure to be waiting for.
class Arbiter {
 public:
  struct Record {
    ClassIndex of = 0;
    bool is_active = false;
    bool promised = false;  // A fairness condition of its own has held,
    bool favoured = false;  // or one that must keep holding does now.
    Ticket previous = nobody;
    Ticket next = nobody;
    std::uint64_t serial = 0;
    std::uint64_t prepared = 0;  // The `version_` for which its foreseen changes are worked out.
    std::vector<std::int64_t> cells;
  };

  explicit Arbiter(const Model& model);

  // All but `withdraw` and `abandon` may throw Fault.
  [[nodiscard]] Ticket request(ClassIndex of, const std::int64_t* arguments);
  // Returns the request to service next, or `nobody`.
  [[nodiscard]] Ticket choose() { return waiting_ == 0 ? nobody : choose_among_waiting(); }
  void service(Ticket ticket);
  void complete(Ticket ticket);
  void withdraw(Ticket ticket) noexcept;
  void abandon(Ticket ticket) noexcept;

  [[nodiscard]] bool is_enabled(Ticket ticket);
  // For the rule's `subject`, which takes the blame for a Fault.
  [[nodiscard]] std::int64_t evaluate(const Node& node, Ticket subject) {
    return node.is_constant() ? node.value : value_of(node, {subject});
  }

  // Calls `visit` with operations, active or waiting, that stand in the way of a waiting request
  // whatever else is requested. Returns true if the end of any one of them might be enough.
  bool for_each_obstacle(Ticket ticket, const std::function<void(Ticket)>& visit);

  // Every ticket so far is less than this, and the next is no more.
  [[nodiscard]] std::size_t tickets() const noexcept { return records_.size(); }
  [[nodiscard]] std::size_t waiting() const noexcept { return waiting_; }
  [[nodiscard]] std::int64_t state(Slot slot) const noexcept { return state_[slot]; }
  [[nodiscard]] const Record& record(Ticket ticket) const noexcept { return records_[ticket]; }

  // Appends all that could affect the future, given every live operation in order of arrival.
  void fingerprint(std::span<const Ticket> live, std::vector<std::int64_t>& out) const;

 private:
  using Frame = std::array<Ticket, limit::quantifiers + 1>;  // The operation at each level.
  struct Line {
    Ticket first = nobody;
    Ticket last = nobody;
  };
  struct ClassState {
    Line waiting;
    Line active;
    std::uint64_t promised_through = 0;  // The serial up to which all its requests are promised.
    bool all_favoured = false;
    std::uint64_t oldest_owed = 0;  // A serial, or 0.
  };
  // What the operations in progress could yet do to an atom.
  struct Exposure {
    Wide worst = 0;
    std::int64_t touching = 0;
    std::int64_t opaque = 0;
  };
  struct Swing {
    Wide at_service = 0;
    Wide at_end = 0;
  };

  [[nodiscard]] const ClassRules& rules_of(Ticket ticket) const noexcept {
    return model_->classes[records_[ticket].of];
  }
  [[nodiscard]] std::int64_t& count(ClassIndex of, Count which) noexcept {
    return state_[model_->slot_of(of, which)];
  }

  void join(Line& line, Ticket ticket) noexcept;
  void leave(Line& line, Ticket ticket) noexcept;
  void remember(Moment moment, Ticket ticket) noexcept;
  void work_out(const Change& change, Ticket ticket);
  void foresee(Ticket ticket);
  void run_phase(Phase phase, Ticket ticket);
  void make(const Change& change, Ticket ticket);
  void take_back(Ticket ticket) noexcept;
  void fingerprint(Ticket ticket, std::vector<std::int64_t>& out) const;
  void expose(Ticket ticket, int sign) noexcept;
  void retire(Ticket ticket) noexcept;

  [[nodiscard]] std::int64_t value_of(const Node& node, Frame frame);
  [[nodiscard]] bool quantify(const Node& node, Frame frame);
  [[nodiscard]] bool is_excluded(ClassIndex of) noexcept;

  [[nodiscard]] bool is_certain(const Formula& formula, Ticket ticket, bool completed);
  [[nodiscard]] bool would_hold(const Node& test, Ticket ticket, bool completed);
  [[nodiscard]] Swing swing_of(const Stake& stake, Ticket ticket) const noexcept;

  [[nodiscard]] Ticket choose_among_waiting();
  void note_debts(ClassIndex of);
  [[nodiscard]] bool is_owed(Ticket ticket) const noexcept;
  [[nodiscard]] bool comes_before(Ticket one, Ticket other) const noexcept;
  [[nodiscard]] Ticket candidate_in(ClassIndex of);
  [[nodiscard]] Ticket best_ranked_in(ClassIndex of);
  [[nodiscard]] bool any_enabled_in(ClassIndex of);
  [[nodiscard]] bool is_outranked(Ticket ticket);
  [[nodiscard]] bool is_held_back(Ticket ticket);

  void for_each_active(ClassIndex of, const std::function<void(Ticket)>& visit) const;
  void for_each_request_ahead(Ticket ticket, const std::function<void(Ticket)>& visit);
  [[nodiscard]] bool visit_holders_of_capacity(Ticket ticket,
                                               const std::function<void(Ticket)>& visit);
  [[nodiscard]] bool limits_only_active_counts(const Atom& atom) const noexcept;

  const Model* model_;
  std::vector<std::int64_t> state_;
  std::vector<Layers> layers_;  // For each variable, if any is layered.
  std::vector<Exposure> exposures_;
  std::vector<ClassState> classes_;
  std::vector<Record> records_;
  Ticket free_ = nobody;
  std::size_t waiting_ = 0;
  std::uint64_t requests_ = 0;
  std::int64_t changes_ = 1;  // The serial of the latest change. In a cell, 1 means not yet made.
  std::uint64_t version_ = 1;

  // Kept only to save allocating them.
  std::vector<std::int64_t> supposed_;
  std::vector<Ticket> shortlist_;
  std::vector<std::pair<ClassIndex, Among>> frontier_;
  std::vector<std::uint8_t> reached_;
};

}  // namespace troupe::sysl::detail
