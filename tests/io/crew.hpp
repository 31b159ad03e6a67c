#pragma once

#include <sys/types.h>

#include <cstdint>
#include <functional>
#include <future>
#include <optional>
#include <vector>

#include "support/worlds.hpp"

// For tests that must know that their players are waiting before they change a signal.
namespace support {

enum class Place : std::uint8_t { workers, polled_runtime, threads };

// Runs the test simulated, on two real workers, on a polled runtime and on ordinary threads.
void in_every_place(const std::function<void(Place)>& test);

// Players in one kind of place. Those that are left when it is destroyed are interrupted.
class Crew {
 public:
  explicit Crew(Place place);
  ~Crew();
  Crew(const Crew&) = delete;
  Crew& operator=(const Crew&) = delete;

  // Returns once every player is waiting or has ended. Each goes to the next worker.
  void start(const Program& body);
  void settle();
  // Rethrows what any of them threw.
  void join();

 private:
  struct Member {
    troupe::Player player;
    pid_t thread = 0;
  };

  std::vector<Member> members_;
  std::vector<std::future<void>> threads_;
  std::optional<troupe::Runtime> runtime_;
};

// For tests whose failures of a scan are no news.
class QuietTest : public testing::Test {
 protected:
  void SetUp() override { troupe::set_log_level(troupe::LogLevel::off); }
  void TearDown() override { troupe::set_log_level(troupe::LogLevel::warning); }
};

}  // namespace support
