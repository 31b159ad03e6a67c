#pragma once

#include <type_traits>

#include "troupe/role.hpp"

namespace troupe {

namespace detail {
class LocalRun;
}

// The objects that the players brought, as a guard or an assertion sees them.
class Cast {
 public:
  Cast(const Cast&) = delete;
  Cast& operator=(const Cast&) = delete;
  ~Cast() = default;

  // Throws UsageError for a role of another interaction.
  template <class Object>
    requires(!std::is_void_v<Object>)
  [[nodiscard]] const Object& operator[](const Role<Object>& role) const {
    return *static_cast<const Object*>(object_of(*detail::PrivateAccess::id(role)));
  }

 private:
  friend struct detail::PrivateAccess;
  explicit Cast(const detail::LocalRun& run) noexcept : run_{run} {}
  [[nodiscard]] const void* object_of(const detail::RoleId& role) const;

  const detail::LocalRun& run_;
};

}  // namespace troupe
