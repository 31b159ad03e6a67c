#include "cluster/player_place.hpp"

namespace troupe::cluster::detail {

PlayerPlace::PlayerPlace(std::shared_ptr<FamilyLink> link, std::shared_ptr<const Bound> bound,
                         std::size_t role, const std::string& key, const Member* outer) {
  Session& session = *link->session;
  OpenLog& log = *link->log;
  Replica& replica = log.replica;
  const std::shared_ptr<Member> enclosing =
      outer != nullptr ? replica.expected().at(outer->number) : nullptr;
  const std::shared_ptr<ReplicatedRun> run =
      replica.use_run(outer != nullptr ? outer->place : nullptr, bound->shape_bytes, key);
  try {
    share_ = run->local != nullptr
                 ? run->share.lock()
                 : std::make_shared<LocalShare>(std::move(bound), run, std::move(link));
    member_ =
        std::make_shared<Member>(run, role, enclosing, session.author.site, ++session.numbers);
    replica.expect(member_);
  } catch (...) {
    replica.stop_using(*run);
    throw;
  }
  if (share_->players++ == 0) {
    run->share = share_;
    run->local = &share_->run;
  }
  ++log.players;
  ++session.players;
}

PlayerPlace::~PlayerPlace() {
  Session& session = *share_->link->session;
  OpenLog& log = *share_->link->log;
  NodeLock lock{session.node.mutex};
  if (--share_->players == 0) share_->place->local = nullptr;
  log.replica.stop_expecting(*member_);
  log.replica.stop_using(*share_->place);
  log.last_used = now();
  --log.players;
  --session.players;
  if (session.has_ended() || session.leaving) wake_all(session.node.keeper, lock);
}

}  // namespace troupe::cluster::detail
