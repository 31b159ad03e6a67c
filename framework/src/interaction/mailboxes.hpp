#pragma once

#include <memory>
#include <vector>

#include "interaction/seat.hpp"
#include "troupe/channel.hpp"

namespace troupe::detail {

// The buffers behind the channels of one run. Guarded by the family's lock.
class Mailboxes {
 public:
  using Id = std::shared_ptr<const ChannelId>;

  // These take the lock, and wait as needed. They return false or null if the player was
  // interrupted or is the victim of a stall. The caller throws, so that the exception has fewer
  // frames to pass.
  [[nodiscard]] bool put(Seat& seat, const Id& channel, std::unique_ptr<Message>& message);
  [[nodiscard]] std::unique_ptr<Message> take(Seat& seat, const Id& channel);
  void put_back(Seat& seat, const Id& channel, std::unique_ptr<Message> message) noexcept;

  // Between stages, without the lock: it destroys the application's values.
  void clear() noexcept {
    if (used_ > 0) clear_used();
  }

 private:
  struct Mailbox {
    Id channel;
    List<Message> messages;
    std::size_t size = 0;
    WaitQueue senders;
    WaitQueue receivers;
  };

  [[nodiscard]] Mailbox& open(const Id& channel);
  void clear_used() noexcept;

  std::vector<std::unique_ptr<Mailbox>> mailboxes_;  // Kept from run to run.
  std::size_t used_ = 0;
};

}  // namespace troupe::detail
