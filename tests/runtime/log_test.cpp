#include <future>

#include "support/captured_log.hpp"
#include "support/worlds.hpp"

namespace {

using namespace support;
using testing::ElementsAre;
using testing::EndsWith;
using troupe::LogLevel;

TEST(Log, ALineNamesTheInteractionRunStageAndRole) {
  REQUIRE_FIBERS();
  const CapturedLog log;
  troupe::testing::simulate({}, [] {
    const troupe::Role<> arm{"arm"};
    const auto say = [](troupe::Act& act) {
      troupe::log(LogLevel::warning, "hello");
      if (act.key() == "7") throw std::runtime_error{"again"};
    };
    const auto load = troupe::define("load")
                          .role(arm, say)
                          .on<troupe::Universal>(troupe::handler("mend").role(arm, say))
                          .build();
    load.play(arm);
    EXPECT_THROW(load.play(arm, {.key = 7}), troupe::Aborted);
    troupe::log(LogLevel::error, "outside");
  });
  EXPECT_THAT(log.lines(),
              ElementsAre(R"(load run 1 role "arm": hello)", R"(load[7] run 2 role "arm": hello)",
                          R"(load[7] run 2 handler "mend" role "arm": hello)",
                          R"(player "main": outside)"));
}

TEST(Log, DiscardsLinesBelowTheLevel) {
  const CapturedLog log{LogLevel::info};
  troupe::log(LogLevel::debug, "quiet");
  troupe::log(LogLevel::info, "heard");
  troupe::log(LogLevel::off, "never");
  EXPECT_THAT(log.lines(), ElementsAre(EndsWith("heard")));
}

TEST(Log, TextStaysTextOnOneLine) {
  const CapturedLog log;
  troupe::log(LogLevel::error, "{} %s {0:d}\nforged\x1b[2J\xc2\x9b é");
  troupe::log(LogLevel::error, std::string(5000, 'x'));
  EXPECT_THAT(log.lines(), ElementsAre(EndsWith(R"({} %s {0:d}\nforged\x1b[2J\u009b é)"),
                                       EndsWith(std::string(4096, 'x').append("..."))));
}

TEST(Log, AStalledSinkDelaysNobodyAndDroppedLinesAreCounted) {
  constexpr std::uint64_t lines = 10'000;
  std::promise<void> unstall;
  std::atomic<std::uint64_t> written = 0;
  troupe::set_log_sink([&, stall = unstall.get_future().share()](LogLevel, std::string_view) {
    stall.wait();
    ++written;
  });
  const std::uint64_t dropped_before = troupe::dropped_log_lines();
  together({[] {
    for (std::uint64_t i = 0; i < lines; ++i) troupe::log(LogLevel::error, "line");
  }});
  EXPECT_FALSE(troupe::flush_log(1ms));
  unstall.set_value();
  EXPECT_TRUE(troupe::flush_log(1min));
  troupe::set_log_sink({});
  EXPECT_LE(written, 4097U);
  EXPECT_EQ(written + troupe::dropped_log_lines() - dropped_before, lines);
}

TEST(Log, ASinkIsNotRunningOnceItHasBeenReplacedAndMayReplaceItself) {
  std::promise<void> entered;
  std::atomic<bool> returned = false;
  troupe::set_log_sink([&](LogLevel, std::string_view) {
    entered.set_value();
    troupe::set_log_sink({});
    for (int turn = 0; turn < 1000; ++turn) std::this_thread::yield();
    returned = true;
  });
  troupe::log(LogLevel::error, "line");
  entered.get_future().wait();
  troupe::set_log_sink({});
  EXPECT_TRUE(returned);
}

}  // namespace
