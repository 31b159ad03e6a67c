// What the steps of docs/guide.md share: the drilling station's signals, a pretend plant behind
// them, and a function that plays one run.
#pragma once

#include <chrono>
#include <cstdint>
#include <iostream>
#include <limits>
#include <string>
#include <troupe/troupe.hpp>
#include <utility>

using namespace std::chrono_literals;

enum class Feed : std::uint8_t { off, down, up };

inline std::string name_of(Feed feed) {
  if (feed == Feed::off) return "off";
  return feed == Feed::down ? "down" : "up";
}

// So that timeouts and the console show a Feed by name.
inline std::ostream& operator<<(std::ostream& out, Feed feed) { return out << name_of(feed); }

// The machine as its controller sees it.
struct Station {
  troupe::Output<Feed> feed{"feed motor", Feed::off};  // Off is its safe value.
  troupe::Output<bool> clamp{"vice closed", false, troupe::OnFailure::keep_value};
  troupe::Input<bool> at_top{"drill at top"};
  troupe::Input<bool> at_bottom{"drill at bottom"};
  troupe::Input<bool> overloaded{"drill overloaded"};
  troupe::Input<bool> gripping{"vice gripping"};
  troupe::Counter drilled{0, "parts drilled"};
  troupe::StopSwitch door{"guard door", {.defer_compensations = true}};  // From step 6.
};

inline const troupe::Role<Station> vice{"vice"};
inline const troupe::Role<Station> drill{"drill"};

inline constexpr auto scan_period = 400ms;
inline constexpr auto cut_limit = 3s;   // A cut takes 2.4 s.
inline constexpr auto move_limit = 5s;  // For any other motion.

inline constexpr int mm_per_scan = 5;
inline constexpr int bottom_mm = 30;
inline constexpr int nowhere = std::numeric_limits<int>::max();

// The machine as it really is. Depths are measured down from the top.
struct Mechanism {
  int depth_mm = 0;
  Feed motor = Feed::off;
  bool vice_closed = false;
  bool opened_on_drill = false;  // The vice has let go of a part that had the drill in it.

  // What is wrong with it.
  bool bottom_switch_broken = false;
  int jams_at_mm = nowhere;
  int slips_at_mm = nowhere;
};

inline bool narrating = true;

inline void say(const std::string& line) {
  if (narrating) std::cout << line + '\n' << std::flush;
}

// Stands in for a field bus, and says what the mechanism does.
class PretendDriver : public troupe::Driver {
 public:
  PretendDriver(Station& station, Mechanism& mechanism)
      : Driver{"pretend bus"}, station_{station}, real_{mechanism} {
    serve(station.feed);
    serve(station.clamp);
    serve(station.at_top);
    serve(station.at_bottom);
    serve(station.overloaded);
    serve(station.gripping);
  }

  void read() override {
    if (std::exchange(first_read_, false)) adopt(station_.clamp, real_.vice_closed);
    station_.at_top.publish(real_.depth_mm <= 0);
    station_.at_bottom.publish(real_.depth_mm >= bottom_mm && !real_.bottom_switch_broken);
    station_.overloaded.publish(real_.depth_mm >= real_.jams_at_mm);
    station_.gripping.publish(real_.vice_closed && real_.depth_mm < real_.slips_at_mm);
  }

  void write() override {
    switch_motor(station_.feed.get());
    switch_vice(station_.clamp.get());
    if (real_.motor == Feed::down) real_.depth_mm += mm_per_scan;
    if (real_.motor == Feed::up) real_.depth_mm -= mm_per_scan;
  }

  [[nodiscard]] bool blocks() const override { return false; }

 private:
  void switch_motor(Feed feed) {
    if (feed == real_.motor) return;
    real_.motor = feed;
    report("motor " + name_of(feed));
  }

  void switch_vice(bool closed) {
    if (closed == real_.vice_closed) return;
    real_.vice_closed = closed;
    if (!closed && real_.depth_mm > 0) real_.opened_on_drill = true;
    report(closed ? "vice closes" : "vice opens");
  }

  void report(const std::string& change) const {
    say("  [" + std::to_string(real_.depth_mm) + " mm] " + change);
  }

  Station& station_;
  Mechanism& real_;
  bool first_read_ = true;
};

// Connects a station to a mechanism for as long as it lives.
class Plant {
 public:
  Plant(Station& station, Mechanism& mechanism) : driver_{station, mechanism} {
    scanning_.spawn("scan", [this] { scan_.run(); });
  }

 private:
  PretendDriver driver_;
  // The pretend mechanism moves only when it is scanned, so a late scan does no harm.
  troupe::Scan scan_{driver_, {.period = scan_period, .stall_limit = troupe::Duration::forever()}};
  troupe::Runtime scanning_;
};

// Plays one role, and returns how the run ended.
inline std::string play_role(const troupe::Interaction& drilling, const troupe::Role<Station>& role,
                             Station& station) {
  try {
    const troupe::Outcome outcome = drilling.play(role, station);
    return outcome.normal() ? "normal" : "recovered by " + std::string{outcome.handler()};
  } catch (const troupe::Aborted& aborted) {
    return "aborted: " + aborted.cause().raised().front().message;
  } catch (const troupe::Failed& failed) {
    return std::string{"failed: "} + failed.what();
  } catch (const troupe::Rejected& rejected) {
    return std::string{"rejected: "} + rejected.what();
  }
}

// Plays both roles, and then lets the plant run on, so that a motor left on would show.
inline void run_once(const troupe::Interaction& drilling, Station& station) {
  std::string outcome;
  troupe::Runtime runtime;
  const auto holder = runtime.spawn("holder", [&] { play_role(drilling, vice, station); });
  const auto cutter =
      runtime.spawn("cutter", [&] { outcome = play_role(drilling, drill, station); });
  holder.join();
  cutter.join();
  troupe::sleep_for(2 * scan_period);
  say(outcome);
}
