#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "troupe/detail/private_access.hpp"
#include "troupe/errors.hpp"
#include "troupe/resolution.hpp"

namespace troupe {

namespace detail {
struct Ending;
}

// What `play` returns when the run has committed. The same for every player.
class Outcome {
 public:
  // The body met the assertion at its first attempt.
  [[nodiscard]] bool normal() const noexcept { return data_ == nullptr; }
  [[nodiscard]] bool recovered() const noexcept { return !normal(); }

  // The handler that met its assertion, or whose retry succeeded. Empty after a normal run.
  [[nodiscard]] std::string_view handler() const noexcept;

  // One entry for each stage that ended in faults, oldest first.
  [[nodiscard]] std::span<const Resolution> history() const noexcept;

 private:
  friend struct detail::PrivateAccess;
  explicit Outcome(std::shared_ptr<const detail::Ending> data) noexcept : data_{std::move(data)} {}

  std::shared_ptr<const detail::Ending> data_;
};

// Thrown by `play` when the run never started.
class Rejected : public Error {
 public:
  enum class Reason : std::uint8_t {
    precondition,  // A precondition was false.
    guard,         // A guard was false, and nothing could ever change that.
    error,         // A guard or a precondition threw.
    deadline,      // This player's entry deadline passed.
    stopped,       // A StopSwitch was tripped.
  };

  [[nodiscard]] Reason reason() const noexcept { return reason_; }

 private:
  friend struct detail::PrivateAccess;
  Rejected(Reason reason, const std::string& message) : Error{message}, reason_{reason} {}

  Reason reason_;
};

// The base of Aborted and Failed: the run started, and was undone.
class Undone : public Error {
 public:
  // The last resolution: no handler took it, or the one that did gave up.
  [[nodiscard]] const Resolution& cause() const noexcept { return history().back(); }

  template <class T>
  [[nodiscard]] bool is() const {
    return cause().is<T>();
  }
  [[nodiscard]] bool is(std::string_view name) const { return cause().is(name); }

  // One entry for each stage that ended in faults, oldest first. Never empty.
  [[nodiscard]] std::span<const Resolution> history() const noexcept;

  // From play_any: the place in its list of the offer that was played.
  [[nodiscard]] std::optional<std::size_t> offer() const noexcept { return offer_; }

 protected:
  explicit Undone(std::shared_ptr<const detail::Ending> data,
                  std::optional<std::size_t> offer = std::nullopt);

 private:
  friend struct detail::PrivateAccess;
  std::shared_ptr<const detail::Ending> data_;
  std::optional<std::size_t> offer_;
};

// No handler recovered. Every compensation ran, but for those of a node that a cluster has lost,
// and the shared objects are restored.
class Aborted : public Undone {
  friend struct detail::PrivateAccess;
  Aborted(std::shared_ptr<const detail::Ending> data, std::optional<std::size_t> offer)
      : Undone{std::move(data), offer} {}
};

// A compensation threw. The shared objects are restored, but the outside world may not be.
class Failed : public Undone {
 public:
  [[nodiscard]] std::span<const Raised> compensation_errors() const noexcept;

 private:
  friend struct detail::PrivateAccess;
  Failed(std::shared_ptr<const detail::Ending> data, std::optional<std::size_t> offer)
      : Undone{std::move(data), offer} {}
};

}  // namespace troupe
