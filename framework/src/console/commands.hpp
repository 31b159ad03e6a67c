#pragma once

#include <chrono>
#include <functional>
#include <mutex>
#include <string>
#include <vector>

#include "console/http.hpp"
#include "console/json.hpp"
#include "troupe/console.hpp"

namespace troupe::detail {

// What the application has allowed a console to do. Thread-safe.
class ConsoleCommands {
 public:
  struct Button {
    [[nodiscard]] const std::string& name() const noexcept { return label; }

    std::string label;
    std::function<void()> action;
  };

  // Each throws UsageError if it has one of that kind and name.
  void allow(const Operator& person);
  void allow(const StopSwitch& stop);
  void allow(const HoldSwitch& hold);
  void allow(const Button& button);

  // Adds what is allowed, and gives each question and switch that is there already its place in
  // those lists, or null. Names will not do for that, since others may have the same.
  void add_to(Json& state) const;

  // The caller has checked the token. On success the response says what has been done.
  [[nodiscard]] HttpResponse carry_out(const std::string& json) const;

 private:
  struct Allowed {
    std::vector<Operator> operators;
    std::vector<StopSwitch> stops;
    std::vector<HoldSwitch> holds;
    std::vector<Button> buttons;
  };

  template <class Target>
  void add(std::vector<Target>& list, const Target& target);
  // A copy, since an action may itself allow more.
  [[nodiscard]] Allowed allowed() const;
  [[nodiscard]] std::string obey(const Json& request, const Allowed& allowed) const;

  // So that a page left open from an earlier process cannot command this one.
  const std::string instance_ =
      std::to_string(std::chrono::system_clock::now().time_since_epoch().count());
  mutable std::mutex mutex_;
  Allowed allowed_;
};

}  // namespace troupe::detail
