#pragma once

#include <memory>

#include "cluster/payloads.hpp"
#include "cluster/session.hpp"
#include "interaction/cluster.hpp"

namespace troupe::cluster::detail {

// Carries the moves of one family's drivers into their interaction's log.
class FamilyLink final : public ClusterLink {
 public:
  FamilyLink(Cluster& cluster, std::shared_ptr<Session> its_session,
             std::shared_ptr<OpenLog> its_log)
      : session{std::move(its_session)},
        log{std::move(its_log)},
        cluster_{cluster},
        payloads_{session->node, session->author.site} {}
  ~FamilyLink() = default;
  FamilyLink(const FamilyLink&) = delete;
  FamilyLink& operator=(const FamilyLink&) = delete;

  [[nodiscard]] Cluster& cluster() const noexcept override { return cluster_; }
  [[nodiscard]] const std::string& node_name() const noexcept override {
    return session->author.node;
  }
  [[nodiscard]] Duration lock_timeout() const noexcept override {
    return session->node.options.lock_timeout;
  }

  void post(AnyMove move, Effects& effects) noexcept override;
  [[nodiscard]] Duration answer_time() const noexcept override;
  [[nodiscard]] bool may_confirm_with_enrolment(const LocalRun& run) const noexcept override;
  [[nodiscard]] std::exception_ptr obstacle_to(const LocalRun& run) const override;
  [[nodiscard]] std::string explain_absence(const Script& script) const override;
  [[nodiscard]] std::unique_ptr<Message> copy(const Message& packed) const override;

  void pack(const LocalRun& run, Raising& fault) override { payloads_.pack(run, fault); }
  void unpack(const LocalRun& run, std::span<Raising> faults) override {
    payloads_.unpack(run, faults);
  }
  [[nodiscard]] std::unique_ptr<Message> pack(const LocalRun& run, const ChannelId& channel,
                                              std::unique_ptr<Message> message) override;
  [[nodiscard]] std::unique_ptr<Message> unpack(const LocalRun& run, const ChannelId& channel,
                                                const Message& packed) override;
  void require_bound(const LocalRun& run, const ChannelId& channel) const override;
  void make_vote_durable(LocalRun& run) override;
  void forget_payloads() noexcept override { payloads_.clear(); }

  const std::shared_ptr<Session> session;
  const std::shared_ptr<OpenLog> log;

 private:
  Cluster& cluster_;
  Payloads payloads_;
};

// What this node adds to a ReplicatedRun while it has players there, or is in doubt about it.
struct LocalShare {
  LocalShare(std::shared_ptr<const Bound> its_bound, std::shared_ptr<ReplicatedRun> its_place,
             std::shared_ptr<FamilyLink> its_link);

  [[nodiscard]] static std::shared_ptr<LocalShare> of(const LocalRun& run) noexcept {
    return ReplicatedRun::of(run.state).share.lock();
  }

  const std::shared_ptr<const Bound> bound;
  const std::shared_ptr<ReplicatedRun> place;
  const std::shared_ptr<FamilyLink> link;
  LocalRun run;
  std::size_t players = 0;
};

}  // namespace troupe::cluster::detail
