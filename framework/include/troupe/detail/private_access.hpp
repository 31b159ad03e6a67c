#pragma once

#include <utility>

namespace troupe::detail {

// The library's way into the private parts of its public classes, each of which befriends this.
struct PrivateAccess {
  template <class T, class... Arguments>
  [[nodiscard]] static T make(Arguments&&... arguments) {
    return T{std::forward<Arguments>(arguments)...};
  }

  template <class T>
  [[nodiscard]] static const auto& id(const T& handle) noexcept {
    return handle.id_;
  }

  template <class T>
  [[nodiscard]] static auto& data(T& value) noexcept {
    return value.data_;
  }

  template <class T>
  [[nodiscard]] static const auto& data(const T& value) noexcept {
    return value.data_;
  }
};

}  // namespace troupe::detail
