#pragma once

#include <exception>
#include <span>
#include <string_view>

#include "interaction/remote_roles.hpp"
#include "runtime/log_level.hpp"
#include "runtime/observer_registry.hpp"
#include "troupe/resolution.hpp"

namespace troupe::detail {

class RoleDriver;
struct Raising;

// Tells observers and the log what one driver does. Never under a lock, since it runs observers.
class Reporter {
 public:
  Reporter(const RoleDriver& driver, Observers initial) noexcept
      : observers{std::move(initial)}, driver_{driver} {}

  [[nodiscard]] bool is_wanted() const noexcept { return observers || is_logged(LogLevel::info); }

  [[gnu::always_inline]] void of_role(Event::Kind kind, std::string_view exception = {},
                                      std::string_view detail = {}) const noexcept {
    if (is_wanted()) [[unlikely]] {
      publish(kind, exception, detail, false);
    }
  }
  [[gnu::always_inline]] void of_run(Event::Kind kind, std::string_view exception = {},
                                     std::string_view detail = {}) const noexcept {
    if (is_wanted()) [[unlikely]] {
      publish(kind, exception, detail, true);
    }
  }
  void of_compensation(Event::Kind kind, std::uint64_t number,
                       const Raised* error = nullptr) const noexcept;
  void of_numbered(Event::Kind kind, std::uint64_t number,
                   std::string_view text = {}) const noexcept;
  void of_withdrawal(const std::exception_ptr& error) const noexcept;
  // `place` is the offer's in its list. `error` is why it is dropped, if there is one.
  void of_offer(Event::Kind kind, std::size_t place,
                const std::exception_ptr& error = {}) const noexcept;
  // Those that no role has reported as its own.
  void of_faults(std::span<const Raising> faults) const noexcept;

  // For each player on another node that has not been lost.
  void of_remote_roles(Event::Kind kind, std::string_view detail = {}) const noexcept;
  void of_remote_role(const RemoteRoles::News& news) const noexcept;

  // Tells those of `all` that came too late for it of the enrolment.
  void introduce_to(const Observers& all) const noexcept;

  Observers observers;

 private:
  [[nodiscard]] Event event(Event::Kind kind, std::string_view exception,
                            std::string_view detail) const noexcept;
  [[nodiscard]] Event remote_event(Event::Kind kind, std::size_t role) const noexcept;
  void publish(Event::Kind kind, std::string_view exception, std::string_view detail,
               bool for_run) const noexcept;
  void publish(const Event& event) const noexcept;

  const RoleDriver& driver_;
};

}  // namespace troupe::detail
