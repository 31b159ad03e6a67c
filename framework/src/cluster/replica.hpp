#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "cluster/wire.hpp"
#include "interaction/link.hpp"

namespace troupe::cluster::detail {

struct Arrival;
struct LocalShare;

struct KnownShape {
  // Throws Error if it is malformed.
  explicit KnownShape(std::string encoded)
      : bytes{std::move(encoded)}, shape{decode<Shape>(bytes)}, plan{shape.plan()} {}

  const std::string bytes;
  const Shape shape;
  const Plan plan;
};

// The machine's state for one key of one interaction, within one enclosing run.
struct ReplicatedRun final : RunState {
  ReplicatedRun(std::shared_ptr<const KnownShape> its_known, std::string its_key,
                std::shared_ptr<ReplicatedRun> its_enclosing, std::string its_address);

  [[nodiscard]] static ReplicatedRun& of(RunState& run) noexcept {
    return static_cast<ReplicatedRun&>(run);
  }
  [[nodiscard]] const Shape& shape() const noexcept { return known->shape; }
  [[nodiscard]] bool has_site(Site site) const noexcept;

  const std::shared_ptr<const KnownShape> known;
  const std::string key;
  const std::shared_ptr<ReplicatedRun> enclosing;
  const std::string address;  // That of the enclosing run is a prefix of it.
  std::string id;             // Of the latest cast.
  std::size_t members = 0;

  // Not part of the state.
  std::size_t users = 0;  // Members, nested runs and this node's players.
  std::weak_ptr<LocalShare> share;
};

struct Member final : Participant {
  Member(std::shared_ptr<ReplicatedRun> its_run, std::size_t its_role,
         std::shared_ptr<Member> its_outer, Site its_site, std::uint64_t its_number)
      : Participant{*its_run, its_role, its_outer.get(), its_site},
        place{std::move(its_run)},
        enclosing{std::move(its_outer)},
        number{its_number} {}

  [[nodiscard]] static Member& of(Participant& who) noexcept { return static_cast<Member&>(who); }

  const std::shared_ptr<ReplicatedRun> place;
  const std::shared_ptr<Member> enclosing;
  const std::uint64_t number;  // Among its site's. An outer member's is lower.
};

// A site that has members.
struct Peer {
  Author author;
  Revision last_entry = 0;
  std::size_t members = 0;
  auto fields() { return std::tie(author, last_entry, members); }
};

// A commit, kept until a node that voted for it has said that it knows.
struct Decision {
  std::string run;
  std::string node;
  std::uint64_t store = 0;
  std::string key;
  Verdict verdict = Verdict::normal;
  std::uint64_t stage_epoch = 0;
  std::uint64_t timestamp = 0;
  auto fields() { return std::tie(run, node, store, key, verdict, stage_epoch, timestamp); }
};

// Moves that concern nodes, and so are the replica's own and not the machine's.
namespace node_move {

// Its lease has ended.
struct Lose {
  Site site = 0;
  auto fields() { return std::tie(site); }
};

// The author has waited its time since the entry of revision `heard`. If the site has written
// since, it is the author that could not hear, and then their runs are only interrupted.
struct Suspect {
  Site site = 0;
  Revision heard = 0;
  auto fields() { return std::tie(site, heard); }
};

// The author's node has settled its vote in that run.
struct Acknowledge {
  std::string run;
  auto fields() { return std::tie(run); }
};

}  // namespace node_move

// One node's copy of the machine, for one log. Every node applies the same entries in the order in
// which etcd took them, and so comes to the same decisions; the last vote to be written is the
// commit. It has no I/O, and reads the clock only to say when it heard of something.
//
// replica.cpp applies entries, replica_news.cpp tells observers of other nodes' players, and
// snapshot.cpp saves and restores the state.
class Replica final : private MachineEvents {
 public:
  using Runs = std::map<std::string, std::shared_ptr<ReplicatedRun>>;  // By address.
  using Members = std::map<std::pair<Site, std::uint64_t>, std::shared_ptr<Member>>;
  using Expected = std::map<std::uint64_t, std::shared_ptr<Member>>;          // By number.
  using Decisions = std::map<std::pair<std::string, std::string>, Decision>;  // By run and node.

  // `own` is 0 for a reader that has not joined.
  explicit Replica(Site own = 0) : own_{own} {}
  ~Replica() = default;
  Replica(const Replica&) = delete;
  Replica& operator=(const Replica&) = delete;

  // Skips a move that is malformed or refers to what has gone. Returns false, and stops there, at a
  // move by which this node is lost: the others go on without it.
  [[nodiscard]] bool apply(const Entry& entry, Revision revision, Effects& effects);

  // For a node that is cut off. It loses all the others and abandons its runs, and from then on
  // applies its own moves directly.
  void isolate(const std::string& why, Effects& effects);
  void apply_alone(const Author& own, const std::string& move, Effects& effects);

  // `restore` is for a replica that has applied nothing, and throws Error.
  [[nodiscard]] std::string snapshot();
  void restore(std::string_view bytes);

  // For this node's players, whose places exist before their enrolments have come back.
  [[nodiscard]] std::shared_ptr<ReplicatedRun> use_run(const std::shared_ptr<ReplicatedRun>& parent,
                                                       const std::string& shape_bytes,
                                                       const std::string& key);
  void stop_using(ReplicatedRun& run) noexcept;
  void expect(const std::shared_ptr<Member>& member) { expected_[member->number] = member; }
  void stop_expecting(const Member& member) noexcept { expected_.erase(member.number); }

  [[nodiscard]] bool is_empty() const noexcept { return members_.empty() && decisions_.empty(); }
  [[nodiscard]] const Runs& runs() const noexcept { return runs_; }
  [[nodiscard]] const Members& members() const noexcept { return members_; }
  [[nodiscard]] const std::map<Site, Peer>& peers() const noexcept { return peers_; }
  [[nodiscard]] const Decisions& decisions() const noexcept { return decisions_; }
  [[nodiscard]] const Expected& expected() const noexcept { return expected_; }
  // These two return null if there is none.
  [[nodiscard]] Member* find_member(Site site, std::uint64_t number) const noexcept;
  [[nodiscard]] ReplicatedRun* find_running(const std::string& id) const noexcept;

 private:
  class Application;

  // Throws Error if it does not fit.
  void add_member(Site site, const Arrival& arrival);
  void lose(Site site, const Raising& fault, Effects& effects);
  template <class Move>
  void make(Move& move, Effects& effects);
  void collect_garbage(RunState& run) noexcept;

  void cast_formed(RunState& run) override;
  void run_started(RunState& run) override;
  void role_stopped(Participant& who, bool interrupted, const Raising* fault) override;
  void role_lost(Participant& who) override;
  void compensation_added(Participant& who, std::uint64_t number) override;
  void compensated(Participant& who, std::uint64_t number, const Raising* error) override;
  void commit_unconfirmed(Participant& leader) override;
  void released(Participant& who) override;

  const Site own_;
  Runs runs_;
  Members members_;
  std::map<Site, Peer> peers_;
  Decisions decisions_;

  std::map<std::string, ReplicatedRun*> runs_by_id_;
  std::map<std::string, std::weak_ptr<const KnownShape>> shapes_;
  Expected expected_;
  std::vector<Member*> released_;
  std::string id_prefix_;  // Of the casts that the current entry forms.
  std::uint64_t casts_formed_ = 0;
  bool isolated_ = false;
};

}  // namespace troupe::cluster::detail
