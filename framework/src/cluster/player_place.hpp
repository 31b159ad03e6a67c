#pragma once

#include <memory>

#include "cluster/family_link.hpp"

namespace troupe::cluster::detail {

// Keeps a player's Member in being, with its run and its node's share of that.
class PlayerPlace final : public ClusterPlace {
 public:
  // Needs the node's lock. If the run has a share already, that has its own link and `bound`.
  PlayerPlace(std::shared_ptr<FamilyLink> link, std::shared_ptr<const Bound> bound,
              std::size_t role, const std::string& key, const Member* outer);
  // Takes the lock.
  ~PlayerPlace() override;
  PlayerPlace(const PlayerPlace&) = delete;
  PlayerPlace& operator=(const PlayerPlace&) = delete;

  [[nodiscard]] Participant& participant() const noexcept override { return *member_; }
  [[nodiscard]] LocalRun& run() const noexcept override { return share_->run; }

 private:
  std::shared_ptr<LocalShare> share_;
  std::shared_ptr<Member> member_;
};

}  // namespace troupe::cluster::detail
