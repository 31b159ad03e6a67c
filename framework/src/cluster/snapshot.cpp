// The whole state of a replica as bytes, so that the entries that led to it can be deleted. Each
// `transfer` both writes and reads, so that the two cannot differ.

#include <algorithm>

#include "cluster/archive.hpp"

namespace troupe::cluster::detail {
namespace {

template <class Archive>
constexpr bool reads = std::is_same_v<Archive, Reader>;

template <class Archive>
void transfer(Archive& archive, Mailbox& mailbox) {
  const move::Channel* channel = &mailbox.channel;
  archive(channel, mailbox.size, mailbox.senders, mailbox.receivers);
  if constexpr (reads<Archive>) {
    mailbox.channel = *channel;
    for (std::size_t left = mailbox.size; left > 0; --left) {
      std::string bytes;
      archive(bytes);
      mailbox.messages.push_back(*std::make_unique<PackedMessage>(std::move(bytes)).release());
    }
    for (Participant& sender : mailbox.senders) sender.mailbox = &mailbox;
    for (Participant& receiver : mailbox.receivers) receiver.mailbox = &mailbox;
  } else {
    for (const Message& message : mailbox.messages)
      archive(static_cast<const PackedMessage&>(message).bytes);
  }
}

template <class Archive>
void transfer_stall(Archive& archive, RunState& run) {
  const auto agrees = [&](const SiteState& site) {
    return site.stalled_at == run.family->progress;
  };
  // Otherwise these are out of date, and the victim may have gone.
  if (std::ranges::any_of(run.sites, agrees)) archive(run.stall_description, run.stall_lock_victim);
}

template <class Archive>
void transfer_course(Archive& archive, RunState& run) {
  archive(run.protocol.fields(), run.stage_epoch, run.interrupted, run.stop_requested,
          run.failed_assertion, run.failed_assertion_rank, run.timestamp);
  archive(run.raised, run.resolving, run.proposed_node, run.resolved_node,
          run.resolved_as_abandoned, run.lost_deadlock, run.inherits_failure);
  archive(run.compensations, run.compensating, run.compensation_errors, run.compensation_threw,
          run.reset_awaited, run.undone_later);
  transfer_stall(archive, run);
  std::size_t mailboxes = run.mailboxes_used;
  archive(mailboxes);
  for (std::size_t index = 0; index < mailboxes; ++index) {
    if constexpr (reads<Archive>) run.mailboxes.push_back(std::make_unique<Mailbox>());
    transfer(archive, *run.mailboxes[index]);
    if constexpr (reads<Archive>) ++run.mailboxes_used;
  }
}

template <class Archive>
void transfer(Archive& archive, ReplicatedRun& run) {
  if constexpr (reads<Archive>) archive.run = &run;
  FamilyState& family = run.own_family;
  archive(run.phase, run.epoch, run.resolutions, run.filled_queues, family.progress,
          family.interior_waits, family.newest_compensation);
  for (List<Participant>& queue : run.queues) archive(queue);
  if (run.phase == RunState::Phase::casting) return;
  archive(run.id, run.cast, run.sites, run.awaited_sites, run.guard_objection, run.objecting_site,
          run.guard_was_false, run.has_choosers, run.guards_delayed, run.asked_chooser);
  if (run.is_running()) transfer_course(archive, run);
}

template <class Archive>
void transfer(Archive& archive, Member& member) {
  if constexpr (reads<Archive>) archive.run = nullptr;
  archive(member.standing, member.order, member.priority, member.chooser, member.offer,
          member.shielded, member.timed, member.performing, member.site_index, member.inner,
          member.request, member.sending, member.message, member.waits_within,
          member.waits_for_lock);
}

}  // namespace

std::string Replica::snapshot() {
  Writer out;
  out(peers_, decisions_, members_.size());
  for (const auto& [name, member] : members_) out(member->site, Arrival::of(*member));
  for (const auto& [address, run] : runs_) {
    if (run->members > 0) transfer(out, *run);
  }
  for (const auto& [name, member] : members_) transfer(out, *member);
  return out.take();
}

void Replica::restore(std::string_view bytes) {
  Reader in{bytes, *this};
  std::size_t members = 0;
  in(peers_, decisions_, members);
  for (; members > 0; --members) {
    Site site = 0;
    Arrival arrival;
    in(site, arrival);
    add_member(site, arrival);
  }
  for (const auto& [address, run] : runs_) {
    if (run->members == 0) continue;
    transfer(in, *run);
    if (run->phase != RunState::Phase::casting) runs_by_id_[run->id] = run.get();
  }
  for (const auto& [name, member] : members_) transfer(in, *member);
  in.finish();
}

}  // namespace troupe::cluster::detail
