#include "support/worlds.hpp"

#include <exception>
#include <future>

namespace support {
namespace {

bool use_threads = !has_fibers;

bool passes(const Program& test, const std::string& where) {
  try {
    test();
  } catch (const std::exception& error) {
    ADD_FAILURE() << "the test threw: " << error.what();
  }
  if (!::testing::Test::HasFailure()) return true;
  ADD_FAILURE() << "this happened " << where;
  return false;
}

bool passes_simulated(const Program& test, int seeds) {
  for (int seed = 0; seed < seeds; ++seed) {
    const auto simulation = [&] {
      troupe::testing::simulate({.seed = static_cast<std::uint64_t>(seed)}, test);
    };
    if (!passes(simulation, "under seed " + std::to_string(seed))) return false;
  }
  return true;
}

// Keeps the protocol monitor on for the real players of every test. Simulations have their own.
class Monitoring final : public ::testing::EmptyTestEventListener {
 public:
  void start() {
    monitor_ = std::make_shared<troupe::testing::ProtocolMonitor>();
    observation_.emplace(monitor_);
  }
  void stop() {
    observation_.reset();
    monitor_->finish();
    if (const auto breach = monitor_->breach()) ADD_FAILURE() << breach->message();
  }

 private:
  void OnTestStart(const ::testing::TestInfo& /*test*/) override { start(); }
  void OnTestEnd(const ::testing::TestInfo& /*test*/) override { stop(); }

  std::shared_ptr<troupe::testing::ProtocolMonitor> monitor_;
  std::optional<troupe::Observation> observation_;
};

Monitoring* const monitoring = [] {
  auto* const listener = new Monitoring;
  ::testing::UnitTest::GetInstance()->listeners().Append(listener);
  return listener;
}();

// Unobserved runs take shortcuts, and the monitor's mutex could hide a race, so try both ways.
bool passes_repeatedly(const Program& test, const std::string& where) {
  for (int i = 0; i < 3; ++i) {
    if (!passes(test, where)) return false;
    monitoring->stop();
    const OnExit resume{[] { monitoring->start(); }};
    if (!passes(test, where + ", unobserved")) return false;
  }
  return true;
}

}  // namespace

void simulated(const Program& test, int seeds) {
  REQUIRE_FIBERS();
  passes_simulated(test, seeds);
}

void everywhere(const Program& test, int seeds) {
  if (has_fibers && !(passes_simulated(test, seeds) && passes_repeatedly(test, "on real workers")))
    return;
  use_threads = true;
  const OnExit restore{[] { use_threads = !has_fibers; }};
  passes_repeatedly(test, "on threads");
}

void together(const std::vector<Program>& programs) {
  if (use_threads) {
    std::vector<std::future<void>> threads;
    threads.reserve(programs.size());
    for (const Program& program : programs)
      threads.push_back(std::async(std::launch::async, program));
    for (std::future<void>& thread : threads) thread.get();
    return;
  }
  troupe::Runtime runtime{{.threads = 2}};
  std::vector<troupe::Player> players;
  players.reserve(programs.size());
  for (const Program& program : programs) {
    players.push_back(runtime.spawn("p" + std::to_string(players.size()), program));
  }
  for (const troupe::Player& player : players) player.join();
}

}  // namespace support
