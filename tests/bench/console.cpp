// What a console costs the program that it watches.

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <thread>
#include <troupe/console.hpp>

#include "meeting.hpp"
#include "support/loopback.hpp"

namespace bench {
namespace {

constexpr std::size_t roles_in_meeting = 4;

void fetch(const troupe::Console& console, const std::string& path) {
  const std::string url = console.url();
  const support::Loopback server{
      static_cast<std::uint16_t>(std::stoi(url.substr(url.rfind(':') + 1)))};
  server.send("GET " + path + " HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n");
  require(server.receive().starts_with("HTTP/1.1 200"), "the console does not answer");
  while (!server.receive().empty()) continue;
}

Seconds with_no_console(std::int64_t count) { return time_meetings(roles_in_meeting, count); }

Seconds with_console(std::int64_t count) {
  const troupe::Console console{{.port = 0}};
  return time_meetings(roles_in_meeting, count);
}

// Ten times a second, so that every batch has some.
Seconds with_scrapes(std::int64_t count) {
  const troupe::Console console{{.port = 0}};
  const std::jthread scraper{[&](const std::stop_token& stop) {
    std::mutex mutex;
    std::condition_variable_any never_notified;
    for (std::unique_lock guard{mutex}; !stop.stop_requested();) {
      fetch(console, "/metrics");
      fetch(console, "/state.json");
      never_notified.wait_for(guard, stop, std::chrono::milliseconds{100}, [] { return false; });
    }
  }};
  return time_meetings(roles_in_meeting, count);
}

// The longest that a player which is always ready has to wait for its next turn, in microseconds.
// Each turn plays a run under a key, and so needs the lock of the crowd's interaction too.
class Ticker {
 public:
  [[noreturn]] void run(const std::function<void()>& turn) {
    for (troupe::TimePoint last = troupe::now();; troupe::yield()) {
      const troupe::TimePoint time = troupe::now();
      longest_ =
          std::max(longest_.load(), std::chrono::duration<double, std::micro>{time - last}.count());
      last = time;
      turn();
    }
  }
  [[nodiscard]] double longest_during(const std::function<void()>& work) {
    longest_ = 0;
    work();
    return longest_;
  }

 private:
  std::atomic<double> longest_{0};
};

}  // namespace

std::vector<Comparison> console_comparisons() {
  return {{"scraped_vs_idle_console", with_scrapes, with_console, 100'000, false},
          {"console_vs_plain_empty_run", with_console, with_no_console, 30'000}};
}

Figures snapshot_figures() {
  constexpr int crowd = 10'000;
  constexpr std::size_t snapshots = 200;
  const troupe::Input<bool> sensor{"sensor"};
  const troupe::Role<> role{"role"};
  const auto await = [&](troupe::Act& act) {
    if (act.key() != "ticker") troupe::wait_until([&] { return sensor.get(); });
  };
  const troupe::Interaction station = troupe::define("station").role(role, await).build();
  Ticker ticker;
  troupe::Runtime runtime;
  for (int key = 0; key < crowd; ++key)
    runtime.spawn("player", [&, key] { station.play(role, {.key = key}); });
  runtime.wait_until_idle();
  runtime.spawn("ticker", [&] { ticker.run([&] { station.play(role, {.key = "ticker"}); }); });
  std::vector<double> lengths;
  std::vector<double> hold_ups;
  std::vector<double> without;
  while (lengths.size() < snapshots) {
    Seconds length{};
    const auto take = [] {
      require(troupe::take_snapshot().runs.size() >= crowd, "runs are missing");
    };
    hold_ups.push_back(ticker.longest_during([&] { length = time(take); }));
    without.push_back(ticker.longest_during([&] { std::this_thread::sleep_for(length); }));
    lengths.push_back(length.count() * 1e6);
  }
  Figures figures;
  add_percentiles(figures, "snapshot_of_10000", lengths);
  add_percentiles(figures, "longest_hold_up_in_a_snapshot", hold_ups);
  add_percentiles(figures, "longest_hold_up_with_none", without);
  return figures;
}

}  // namespace bench
