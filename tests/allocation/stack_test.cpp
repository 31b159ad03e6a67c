#include <gmock/gmock.h>
#include <sys/resource.h>
#include <unistd.h>

#include <fstream>
#include <troupe/troupe.hpp>

namespace {

struct Footprint {
  Footprint() {
    std::ifstream{"/proc/self/statm"} >> mapped >> resident, mapped *= page, resident *= page;
  }
  const std::size_t page = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  std::size_t mapped = 0;
  std::size_t resident = 0;
};

void park() { troupe::sleep_for(troupe::Duration::forever()); }

TEST(Stacks, AParkedPlayerHoldsAtMost16KiB) {
  constexpr std::size_t players = 2000;
  const troupe::Role<> role{"role"};
  const troupe::Interaction parking =
      troupe::define("parking")
          .role(role, [](troupe::Act&) { park(); })
          .on<troupe::Stopped>(troupe::handler("leave").role(role, [](troupe::Act&) {}))
          .build();
  troupe::Runtime runtime;
  const Footprint before;
  for (std::size_t key = 0; key < players; ++key)
    runtime.spawn("parked", [&, key] { parking.play(role, {.key = key}); });
  runtime.wait_until_idle();
  EXPECT_LE((Footprint{}.resident - before.resident) / players, 16U * 1024);
  parking.request_stop();
  runtime.wait_until_idle();
}

TEST(Stacks, PastTheSystemsLimitSpawnFailsWithTheRemedyAndTheRuntimeGoesOn) {
  troupe::Runtime runtime{{.stack_size = std::size_t{1} << 30U}};
  runtime.spawn("first", park);
  runtime.wait_until_idle();
  rlimit usual{};
  getrlimit(RLIMIT_AS, &usual);
  const rlimit tight{Footprint{}.mapped + (std::size_t{1} << 29U), usual.rlim_max};
  ASSERT_EQ(setrlimit(RLIMIT_AS, &tight), 0);
  EXPECT_THAT([&] { runtime.spawn("second", park); },
              testing::ThrowsMessage<troupe::Error>(
                  testing::HasSubstr("raise vm.max_map_count or the address space limit")));
  ASSERT_EQ(setrlimit(RLIMIT_AS, &usual), 0);
  runtime.spawn("third", [] {}).join();
}

}  // namespace
