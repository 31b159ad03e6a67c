#pragma once

#include <cstddef>
#include <memory>
#include <string>
#include <utility>

#include "troupe/detail/list.hpp"
#include "troupe/detail/pooled.hpp"
#include "troupe/detail/private_access.hpp"

namespace troupe {

namespace detail {

struct ChannelId {
  ChannelId(std::string channel_name, std::size_t channel_capacity);

  const std::string name;
  const std::size_t capacity;
};

struct Message : Erased, ListLink<> {};

template <class T>
struct MessageOf final : Message {
  explicit MessageOf(T&& content) : value(std::move(content)) {}
  T value;
};

}  // namespace detail

// Names a first in, first out buffer between the roles of a run; see Act::send. Each run has its
// own buffer, emptied between stages. Copies are the same channel.
template <class T>
class Channel {
 public:
  // Throws UsageError if `capacity` is 0.
  explicit Channel(std::string name, std::size_t capacity = 16)
      : id_{std::make_shared<detail::ChannelId>(std::move(name), capacity)} {}
  // Declaring the copies leaves no moves, so a channel is never empty.
  Channel(const Channel&) = default;
  Channel& operator=(const Channel&) = default;
  ~Channel() = default;

  [[nodiscard]] const std::string& name() const noexcept { return id_->name; }

 private:
  friend struct detail::PrivateAccess;
  std::shared_ptr<const detail::ChannelId> id_;
};

}  // namespace troupe
