#pragma once

#include <exception>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "troupe/detail/exception_type.hpp"
#include "troupe/detail/private_access.hpp"

namespace troupe {

namespace detail {
struct ResolutionData;
}

// One exception, with where it was raised.
struct Raised {
  std::string interaction;
  std::string role;       // Empty for a false assertion, a deadline or a stop request.
  std::string exception;  // The name of its node in the exception tree.
  std::string message;
  std::exception_ptr error;

  // Whether `error` is a T, or derives from it. For one from another node, that is known of the
  // types in the exception tree and their bases.
  template <class T>
  [[nodiscard]] bool is() const {
    return detail::is_or_stands_for(error, detail::exception_type<T>);
  }
};

// The exceptions that ended one stage, and what they resolved to. Immutable and cheap to copy.
class Resolution {
 public:
  // Declaring the copies leaves no moves, so a resolution is never empty.
  Resolution(const Resolution&) = default;
  Resolution& operator=(const Resolution&) = default;
  ~Resolution() = default;

  // The interaction's name for its body, or else a handler's name.
  [[nodiscard]] const std::string& stage() const noexcept;

  // The name of the resolved node.
  [[nodiscard]] const std::string& exception() const noexcept;

  // True if the resolved node is T's, or below it, or if every original is a T.
  template <class T>
  [[nodiscard]] bool is() const {
    return is(detail::NodeRef::to<T>());
  }
  // True if the resolved node has this name, or is below the one that has.
  [[nodiscard]] bool is(std::string_view exception) const;

  // What was raised in this stage, in the order in which the roles were declared. What a nested run
  // signalled appears as its resolved exception, once for each role that passed it on.
  [[nodiscard]] std::span<const Raised> raised() const noexcept;

  // Like `raised`, but with each nested run's signal replaced by the exceptions behind it.
  [[nodiscard]] std::span<const Raised> originals() const noexcept;

 private:
  friend struct detail::PrivateAccess;
  explicit Resolution(std::shared_ptr<const detail::ResolutionData> data) noexcept
      : data_{std::move(data)} {}
  [[nodiscard]] bool is(const detail::NodeRef& node) const;

  std::shared_ptr<const detail::ResolutionData> data_;
};

}  // namespace troupe
