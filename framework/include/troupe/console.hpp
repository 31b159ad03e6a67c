#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "troupe/hold_switch.hpp"
#include "troupe/operator.hpp"
#include "troupe/stop_switch.hpp"

// The whole of troupe::console.
namespace troupe {

struct ConsoleOptions {
  std::uint16_t port = 8700;  // 0 takes any that is free.
  // Where it listens. Anyone who can reach it can read it, and nothing is encrypted.
  std::string host = "127.0.0.1";
  // It answers to these names, besides `host`, localhost and numeric addresses.
  std::vector<std::string> other_names = {};
  std::string title = {};  // By default, the program's name.
  // What a command must come with: from 16 to 200 letters, digits, and the signs . _ ~ -
  // By default one is drawn at random.
  std::string token = {};
  // For timelines and the trace. 0 records nothing.
  std::size_t recorded_events = 10'000;
};

// A page of the application's own. Its functions are called on the console's thread.
struct ConsoleView {
  std::string title;
  // It may be "/", since the console's own page is also at "/console".
  std::string path;
  std::string page;  // HTML, with its scripts and styles inline.

  std::string state_path = {};
  std::function<std::string()> state = nullptr;  // Returns JSON.

  // For a POST of JSON, from the same origin. It refuses by throwing std::invalid_argument.
  std::string control_path = {};
  std::function<void(const std::string& json)> control = nullptr;
  bool control_needs_token = true;
};

// Serves what the process is doing and waiting for, on a thread of its own: a live page at "/", the
// snapshot at "/state.json", and Prometheus's text at "/metrics". It counts and records the runs
// that start while it lives. It changes nothing, but for what is allowed. Thread-safe.
class Console {
 public:
  // Throws Error if it cannot listen, and UsageError for bad options or inside a simulation.
  explicit Console(const ConsoleOptions& options = {});
  // Waits for a command that is under way, so destroy it before whatever that uses.
  ~Console();
  Console(const Console&) = delete;
  Console& operator=(const Console&) = delete;

  // As in "http://127.0.0.1:8700/".
  [[nodiscard]] std::string url() const;
  // The same page, able to give commands. Keep it as secret as the token.
  [[nodiscard]] std::string url_with_token() const;

  // Each lets whoever has the token answer, trip and reset, hold and resume, or press a button that
  // calls `action`. That runs on the console's thread, and refuses by throwing. They throw
  // UsageError for a name that is already allowed.
  void allow(const Operator& person);
  void allow(const StopSwitch& stop);
  void allow(const HoldSwitch& hold);
  void allow(std::string button, std::function<void()> action);

  // Throws UsageError for a path that is taken, or has other than letters, digits and / . _ -
  void add_view(ConsoleView view);

 private:
  class Service;
  std::unique_ptr<Service> service_;
};

}  // namespace troupe
