#include "interaction/channel_requests.hpp"

#include "runtime/text.hpp"
#include "troupe/log.hpp"

namespace troupe::detail {
namespace {

bool is_answered(const RoleDriver& driver) noexcept {
  return driver.participant.request == driver.requests && driver.participant.mailbox == nullptr;
}

// Returns false if the wait must end in an exception.
bool await_answer(RoleDriver& driver, FamilyLock& lock, Signals signals, const char* what,
                  const ChannelId& channel) noexcept {
  while (!is_answered(driver)) {
    Waiter waiter{driver.player, signals, what, channel.name};
    const WaitResult result = driver.wait(waiter, lock, never);
    lock.lock();
    driver.end_wait();
    if (result != WaitResult::woken || !driver.deadlock.empty()) return false;
    if (waiter.was_interrupted_in_pause() && !driver.participant.sending) return false;
  }
  return true;
}

// Returns true if the message has gone after all. An interrupted role need not wait to learn that.
[[gnu::noinline]] bool cancel_send(RoleDriver& driver, move::Send& send,
                                   FamilyLock& lock) noexcept {
  driver.run.post(move::CancelRequest{send.who, send.run, send.channel}, lock);
  const bool interrupted = (driver.player.due() & ~signal::alert) != signal::none;
  std::string deadlock = std::exchange(driver.deadlock, {});
  if (!interrupted) await_answer(driver, lock, signal::none, "the cluster", **send.channel);
  const bool sent = is_answered(driver) && !driver.participant.message;
  if (driver.run.cluster() == nullptr) send.message = std::move(driver.participant.message);
  if (!sent) driver.deadlock = std::move(deadlock);
  return sent;
}

}  // namespace

bool send_message(RoleDriver& owner, const move::Channel& channel,
                  std::unique_ptr<Message>& message) {
  RoleDriver& driver = *RoleDriver::of(owner.player);
  if (ClusterLink* const cluster = owner.run.cluster()) [[unlikely]] {
    message = cluster->pack(owner.run, *channel, std::move(message));
  }
  move::Send send{&driver.participant, &owner.run.state, ++driver.requests, &channel,
                  std::move(message)};
  FamilyLock lock{*owner.run.family};
  owner.run.post(send, lock);
  return await_answer(driver, lock, driver.player.receptive(), "room in the channel", *channel) ||
         cancel_send(driver, send, lock);
}

std::unique_ptr<Message> receive_message(RoleDriver& owner, const move::Channel& channel) {
  RoleDriver& driver = *RoleDriver::of(owner.player);
  Participant& who = driver.participant;
  LocalRun& run = owner.run;
  ClusterLink* const cluster = run.cluster();
  if (cluster != nullptr) cluster->require_bound(run, *channel);
  FamilyLock lock{*run.family};
  run.post(move::Receive{&who, &run.state, ++driver.requests, &channel}, lock);
  if (!await_answer(driver, lock, driver.player.receptive(), "a message on the channel",
                    *channel)) {
    run.post(move::CancelRequest{&who, &run.state, &channel}, lock);
    return nullptr;
  }
  if (cluster == nullptr) [[likely]] {
    return std::move(who.message);
  }
  const std::unique_ptr<Message> packed = cluster->copy(*who.message);
  lock.unlock();
  return cluster->unpack(run, *channel, *packed);
}

void put_message_back(RoleDriver& owner, const move::Channel& channel,
                      std::unique_ptr<Message> message) noexcept {
  LocalRun& run = owner.run;
  move::PutBack put_back{&run.state, &channel, std::move(message)};
  if (ClusterLink* const cluster = run.cluster()) {
    try {
      put_back.message = cluster->pack(run, *channel, std::move(put_back.message));
    } catch (...) {
      const std::exception_ptr error = std::current_exception();
      if_memory_allows(
          [&] { log(LogLevel::error, "a message cannot be put back: " + message_of(error)); });
      return;
    }
  }
  FamilyLock lock{*run.family};
  run.post(put_back, lock);
}

}  // namespace troupe::detail
