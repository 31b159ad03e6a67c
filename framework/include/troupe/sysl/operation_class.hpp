#pragma once

#include <array>
#include <concepts>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <utility>

#include "troupe/detail/private_access.hpp"
#include "troupe/errors.hpp"

namespace troupe::sysl {

namespace detail {
struct ClassId {
  std::string name;
  std::size_t index = 0;
  std::uint64_t specification = 0;
};
}  // namespace detail

// A specification is malformed or contradicts itself. The message starts `file:line:column:` if it
// came from text.
class SpecificationError : public Error {
 public:
  using Error::Error;
};

// A rule overflowed 64 bits or divided by zero. The operation that it concerned has had no effect.
class ArithmeticError : public Error {
 public:
  using Error::Error;
};

template <std::size_t Arguments = 0>
class OperationClass;

// An operation class with values for its arguments. It refers to the OperationClass that made it.
class Call {
 public:
  static constexpr std::size_t most_arguments = 8;

  Call(const OperationClass<>& without_arguments) noexcept;

 private:
  friend struct troupe::detail::PrivateAccess;
  template <std::size_t>
  friend class OperationClass;

  template <class... Values>
  explicit Call(const detail::ClassId& id, Values... values) noexcept : id_{&id} {
    [[maybe_unused]] std::size_t next = 0;
    ((data_[next++] = values), ...);
  }

  const detail::ClassId* id_;
  std::array<std::int64_t, most_arguments> data_;
};

// One kind of access to a resource. It comes from a Builder or a Specification.
template <std::size_t Arguments>
class OperationClass {
  static_assert(Arguments <= Call::most_arguments, "an operation has at most 8 arguments");

 public:
  // Declaring the copies leaves no moves, so a handle is never empty.
  OperationClass(const OperationClass&) = default;
  OperationClass& operator=(const OperationClass&) = default;
  ~OperationClass() = default;

  template <std::integral... Values>
  [[nodiscard]] Call operator()(Values... values) const noexcept {
    static_assert(sizeof...(Values) == Arguments,
                  "give one integer for each argument of the class");
    return Call{*id_, static_cast<std::int64_t>(values)...};
  }

  [[nodiscard]] const std::string& name() const noexcept { return id_->name; }

 private:
  friend struct troupe::detail::PrivateAccess;
  explicit OperationClass(std::shared_ptr<const detail::ClassId> id) noexcept
      : id_{std::move(id)} {}

  std::shared_ptr<const detail::ClassId> id_;
};

inline Call::Call(const OperationClass<>& without_arguments) noexcept
    : id_{troupe::detail::PrivateAccess::id(without_arguments).get()} {}

}  // namespace troupe::sysl
