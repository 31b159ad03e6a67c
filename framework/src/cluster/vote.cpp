#include "cluster/vote.hpp"

#include "runtime/text.hpp"

namespace troupe::cluster::detail {
namespace {

constexpr std::string_view before_interaction = " of ";
constexpr std::string_view before_etcd = " in etcd ";

}  // namespace

// Version 1 has only the run, which has no space in it.
Vote Vote::of(const Prepared& prepared) {
  const std::string& label = prepared.run;
  const std::size_t run_end = label.find(before_interaction);
  const std::size_t interaction_end = label.rfind(before_etcd);
  const std::size_t interaction = run_end + before_interaction.size();
  if (run_end == std::string::npos || interaction_end == std::string::npos ||
      interaction_end < interaction) {
    return {label, prepared.epoch};
  }
  return {label.substr(0, run_end), prepared.epoch,
          label.substr(interaction, interaction_end - interaction),
          label.substr(interaction_end + before_etcd.size())};
}

std::string Vote::label() const {
  return std::string{run}.append(before_interaction).append(interaction).append(before_etcd) + etcd;
}

// The name of a run starts with a revision that its etcd had reached.
void Vote::require_same_etcd(const std::string& identity, Revision revision) const {
  const std::string subject = "the store holds a vote in run " + printable(run);
  if (!etcd.empty() && etcd != identity) {
    throw ClusterError{subject + ", which was cast in the etcd cluster " + printable(etcd) +
                       ", but this is " + printable(identity) + "; join that one first"};
  }
  if (std::strtoll(run.c_str(), nullptr, 10) > revision) {
    throw ClusterError{subject + ", but this etcd is at revision " + std::to_string(revision) +
                       ", so it is another or has lost data; join the one that has the run"};
  }
}

}  // namespace troupe::cluster::detail
