#pragma once

#include <deque>
#include <map>
#include <memory>
#include <set>
#include <string>

#include "cluster/open_log.hpp"
#include "cluster/roster.hpp"
#include "cluster/survey.hpp"

namespace troupe::cluster::detail {

// One life of a node, from its joining until it leaves or is cut off: what it knows, and what it
// has yet to say. It does no I/O, and every call needs the node's lock.
class Session {
 public:
  Session(NodeState& its_node, Site site, Coordinator::Lease its_lease, TimePoint granted_at,
          std::string its_etcd);

  // Opens it if need be.
  [[nodiscard]] std::shared_ptr<OpenLog> log_of(const std::string& interaction, Effects& effects);
  void close(OpenLog& log, Effects& effects);
  // Those that have gone unused for `time`.
  void close_unused_logs(std::chrono::seconds time, Effects& effects);

  void announce(const Bound& bound, Effects& effects);
  // These are written in one transaction.
  void write(std::vector<Operation> operations, Effects& effects);
  [[nodiscard]] TimePoint write_due() const noexcept;
  [[nodiscard]] NextWrite take_next_write();
  void note_written(Effects& effects);
  [[nodiscard]] bool has_written_chores() const noexcept { return !is_writing_ && chores_.empty(); }
  [[nodiscard]] bool has_written_all() const noexcept;

  void hear_roster(const Listing& listing, Effects& effects);
  void hear_roster(const std::vector<KeyValue>& changes, Effects& effects);
  void expect_in_roster(Site site) noexcept { newest_site_ = std::max(newest_site_, site); }
  [[nodiscard]] bool is_roster_behind() const noexcept { return roster.revision < newest_site_; }
  // Empty if none does.
  [[nodiscard]] Roster::Dissent dissent_from(const std::string& interaction) const;

  void note_renewal(TimePoint sent_at) noexcept;
  // When it must take itself for cut off, well before the others can take it for lost.
  [[nodiscard]] TimePoint expiry() const noexcept;
  [[nodiscard]] TimePoint expiry_after(TimePoint sign_of_life) const noexcept;
  // Interrupts its players, which then undo their runs alone.
  void end(const std::string& why, Effects& effects);
  [[nodiscard]] bool has_ended() const noexcept { return !why_ended.empty(); }

  void wake_writer_by(TimePoint time, Effects& effects) noexcept;
  void wake_keeper_by(TimePoint time, Effects& effects) noexcept;

  NodeState& node;
  const Author author;
  const Coordinator::Lease lease;
  const std::string etcd;  // Its identity.
  Roster roster;
  std::map<std::string, std::shared_ptr<OpenLog>> logs;  // By interaction.
  std::vector<std::shared_ptr<OpenLog>> unwatched_logs;  // For the keeper to give a courier.
  std::unique_ptr<const Survey> survey;                  // From its reading until it has settled.

  WaitQueue writer;
  TimePoint writer_alarm = never;  // When it wakes by itself.
  std::int64_t batches = 0;        // The transactions that it has begun.
  std::chrono::nanoseconds round_trip{0};
  std::uint64_t numbers = 0;                             // For its members and records.
  std::map<const Latch*, std::uint64_t> causes_written;  // Of switches, like the next.
  std::set<std::string> causes_erased;                   // By key.
  std::size_t players = 0;
  bool settled = false;  // What its earlier lives prepared.
  bool leaving = false;
  std::string why_ended;
  std::string last_trouble;  // With etcd.

 private:
  void react_to_roster(const std::vector<std::string>& problems, Effects& effects);

  std::deque<std::vector<Operation>> chores_;
  bool is_writing_ = false;
  TimePoint renewed_at_;
  Site newest_site_ = 0;
  std::map<std::string, Roster::Dissent> dissents_;
};

}  // namespace troupe::cluster::detail
