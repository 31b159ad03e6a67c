#pragma once

#include <memory>
#include <vector>

#include "cluster/reports.hpp"
#include "cluster/session.hpp"

namespace troupe::cluster::detail {

// This node's players in one top-level run and those nested in it. Every call needs the node's
// lock.
class Contingent : public std::enable_shared_from_this<Contingent> {
 public:
  // `own` is by member, and null for those on other nodes.
  Contingent(Session& its_session, std::shared_ptr<Replica> its_replica, std::vector<Guest*> own);

  // Returns its number in the outbox, or 0 if it has been applied already.
  std::uint64_t post(Move move, Locked& locked, bool urgent = true);
  // Tells the players what the replica has come to.
  void follow(Locked& locked);
  // A raise that this node has posted is certain to interrupt a stage that its players are still
  // in, so they need not wait for it to come back.
  void foresee_interruption(std::size_t run, Locked& locked);

  void cut_off(Locked& locked);
  void isolate(const std::string& why, Locked& locked);
  // The member has done with the top-level run.
  void dismiss(std::size_t member, Locked& locked);

  Session& session;
  const std::shared_ptr<Replica> replica;
  Reports reports;
  bool has_compensations = false;
  bool in_doubt = false;

 private:
  std::vector<Guest*> guests_;
  std::vector<std::size_t> castings_seen_;  // By member; the top-level run is the first.
  std::weak_ptr<Share> top_;
  bool isolated_ = false;
};

// This node's share of one run. Guarded by the node's lock, but for the transaction.
class Share final : public Objects, public LockWaitListener {
 public:
  Share(std::shared_ptr<Contingent> its_contingent, std::size_t its_index, const Script& its_script,
        Transaction* parent);
  ~Share() = default;
  Share(const Share&) = delete;
  Share& operator=(const Share&) = delete;

  [[nodiscard]] const RunState& run() const { return contingent->replica->run(index); }
  [[nodiscard]] bool is_interrupted() const {
    return run().is_interrupted() ||
           (foreseen == run().epoch && run().phase == RunState::Phase::running);
  }
  void begin_transaction(std::uint64_t its_age);

  // The first player to notice a new stage sets it up.
  void open_stage(Locked& locked);
  void drop_deadline();
  void expire(Locked& locked);
  // With `epoch` 0 it counts in any stage.
  void raise(const Raising& raising, Cause cause, std::uint64_t epoch, Locked& locked);
  void bring_history_up_to_date();
  [[nodiscard]] std::shared_ptr<Ending> make_ending();

  // These two are called without the lock. The first returns an OutcomeUnknown if the store failed.
  [[nodiscard]] std::exception_ptr commit(std::uint64_t timestamp) noexcept;
  void abort() noexcept;

  [[nodiscard]] const void* object_of(const RoleId& role) const override;
  [[nodiscard]] bool is_here(const RoleId& role) const override {
    return objects[script.index_of(role)].has_value();
  }
  // Waits for locks are bounded here, so no stall depends on them.
  void lock_wait_begins(TrackedWait& /*wait*/) noexcept override {}
  void lock_wait_ends(TrackedWait& /*wait*/) noexcept override {}

  const std::shared_ptr<Contingent> contingent;
  const std::size_t index;
  const Script& script;
  std::vector<std::optional<void*>> objects;  // By role.
  std::size_t present = 0;                    // Players that have yet to come to its end.
  std::size_t performing = 0;

  Transaction transaction;
  std::uint64_t age = 0;  // The oldest that its players inherit, if any.
  bool open = false;
  bool prepared = false;
  bool locks_given_up = false;
  std::uint64_t voted = 0;  // These two are epochs.
  std::uint64_t foreseen = 0;
  TimePoint deadline = never;
  std::stop_source stop_source{std::nostopstate};
  std::vector<Resolution> history;

  bool finished = false;
  std::shared_ptr<const Ending> ending;

 private:
  Transaction* const parent_;
  std::uint64_t stage_epoch_ = 0;
};

}  // namespace troupe::cluster::detail
