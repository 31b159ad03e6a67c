#pragma once

#include <atomic>
#include <cstddef>
#include <memory>
#include <string>
#include <utility>

#include "troupe/detail/private_access.hpp"

namespace troupe {

namespace detail {

// Roles are the same if they share one of these.
struct RoleId {
  explicit RoleId(std::string role_name) : name{std::move(role_name)} {}

  const std::string name;
  mutable std::atomic<std::size_t> usual_index{0};  // Saves searching an interaction's roles.
};

}  // namespace detail

// A part in an interaction, whose player brings an `Object`. `Role<>` takes none. Copies are the
// same role; two roles made separately differ even if their names match. One role may appear in
// several interactions.
template <class Object = void>
class Role {
 public:
  explicit Role(std::string name) : id_{std::make_shared<detail::RoleId>(std::move(name))} {}
  // Declaring the copies leaves no moves, so a role is never empty.
  Role(const Role&) = default;
  Role& operator=(const Role&) = default;
  ~Role() = default;

  [[nodiscard]] const std::string& name() const noexcept { return id_->name; }

 private:
  friend struct detail::PrivateAccess;
  std::shared_ptr<const detail::RoleId> id_;
};

}  // namespace troupe
