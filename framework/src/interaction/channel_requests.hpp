#pragma once

#include <memory>

#include "interaction/role_driver.hpp"

// What a role does with the channels of `owner`'s run. Its player may be inside a run nested in
// that.
namespace troupe::detail {

// These two wait as needed. They return false or null if the player was interrupted, or has a
// `deadlock` in its innermost driver. The caller throws, so that the exception has fewer frames to
// pass.
[[nodiscard]] bool send_message(RoleDriver& owner, const move::Channel& channel,
                                std::unique_ptr<Message>& message);
[[nodiscard]] std::unique_ptr<Message> receive_message(RoleDriver& owner,
                                                       const move::Channel& channel);

// Undoes `receive_message`.
void put_message_back(RoleDriver& owner, const move::Channel& channel,
                      std::unique_ptr<Message> message) noexcept;

}  // namespace troupe::detail
