#pragma once

#include <deque>
#include <set>
#include <string>

#include "cluster/log_reader.hpp"
#include "cluster/outbox.hpp"
#include "cluster/peer_clock.hpp"

namespace troupe::cluster::detail {

class Session;

// The transaction that a node is putting together.
struct NextWrite {
  // By default etcd takes 128 operations and 1.5 MiB.
  static constexpr std::size_t most_operations = 100;
  static constexpr std::size_t most_bytes = std::size_t{400} * 1024;

  [[nodiscard]] bool has_room_for(std::size_t more) const noexcept {
    return operations.size() + more <= most_operations;
  }

  std::int64_t number = 0;
  std::vector<Operation> operations = {};
  std::size_t room = most_bytes;  // For moves.
  std::size_t room_for_snapshots = limit::value;
};

// One interaction's log, while a node reads and writes it. A node opens one only when it has
// players or other business there, so an idle node costs etcd nothing for each run. It does no I/O,
// and every call needs the node's lock.
class OpenLog {
 public:
  OpenLog(Session& session, std::string its_interaction);

  // It waits `delay` for other moves to go with.
  void post(Outbox::Item item, Effects& effects, std::chrono::milliseconds delay = {});

  void hear(Listing listing, Effects& effects);
  void hear(const std::vector<KeyValue>& changes, Effects& effects);
  // Has the players of nodes that have left the roster taken out.
  void lose_the_gone(Effects& effects);
  // Has this node's players look again at whether they can go on waiting.
  void wake_players(Effects& effects) const;

  // When it next has something to write, and then that.
  [[nodiscard]] TimePoint write_due() const noexcept;
  void add_entry_to(NextWrite& write);
  void add_compaction_to(NextWrite& write);

  // When the node must take itself for cut off, well before the others can take it for lost.
  [[nodiscard]] TimePoint expiry() const noexcept;
  [[nodiscard]] TimePoint next_suspicion() const noexcept { return clock_.next_suspicion(); }
  void suspect_the_silent(Effects& effects);
  // Interrupts the node's players, which then undo their runs alone.
  void cut_off(const std::string& why, Effects& effects);

  [[nodiscard]] bool is_loaded() const noexcept { return reader.revision != 0; }
  [[nodiscard]] bool is_current_as_of(TimePoint time) const noexcept {
    return is_loaded() && current_as_of_ >= time;
  }
  // Whether it has heard all that was written before `time`, or would soon be cut off if it had
  // not. If not, it writes an entry to find out.
  [[nodiscard]] bool catch_up_to(TimePoint time, Effects& effects);
  [[nodiscard]] bool is_unused() const noexcept;
  [[nodiscard]] const Outbox& outbox() const noexcept { return outbox_; }

  const std::string interaction;
  LogReader reader;
  Replica& replica = reader.replica;
  std::string damage;  // Why it cannot be read at all.
  bool closed = false;
  std::size_t players = 0;
  TimePoint last_used = now();

 private:
  void absorb(LogReader::News news, Effects& effects);
  void look_for_stalls(Effects& effects) const;

  Session& session_;
  const std::int64_t first_batch_;  // The node's last transaction before it opened this.
  Outbox outbox_;
  PeerClock clock_;
  std::deque<Operation> compaction_;
  std::set<Site> reported_gone_;
  TimePoint current_as_of_ = now();  // Once it is loaded.
  bool isolated_ = false;
};

}  // namespace troupe::cluster::detail
