#include <csignal>
#include <troupe/console.hpp>

#include "support/handover.hpp"
#include "troupe_command.hpp"

namespace {

using namespace support;
using testing::HasSubstr;

TEST(StatusCommand, PrintsWhatAProgramWaitsForAndKeepsItsTextInert) {
  const troupe::Console console{{.port = 0, .title = "press\033[2J"}};
  const troupe::Operator person{"foreman"};
  const troupe::Input<int> level{"level", 7};
  const Body ask = [&](Act&) { static_cast<void>(person.ask("Jammed", {"retry", "skip"})); };
  const Interaction handover = pair(raise<Jam>, idle).on<Jam>(both("ask", ask)).build();
  troupe::Runtime runtime;
  runtime.spawn("table", [&] { static_cast<void>(outcome_of(handover, giver)); });
  runtime.spawn("arm", [&] { static_cast<void>(outcome_of(handover, taker)); });
  Process::Result result{};
  while (result.status == 0 && result.out.find("stuck for") == std::string::npos)
    result = troupe_command({"status", console.url_with_token()});
  for (const char* const part :
       {"2 players, 1 run\n",
        R"(-> "table", as "giver" in "handover", waits for an answer from the operator "foreman")",
        "retry, skip", "giver: table, taker: arm", "level"}) {
    EXPECT_THAT(result.out, HasSubstr(part));
  }
  EXPECT_EQ(result.out.find('\033'), std::string::npos);
  EXPECT_EQ(troupe_json({"status", console.url()})["runs"][0]["stage"], "ask");
}

TEST(StatusCommand, WatchesUntilItIsInterrupted) {
  const troupe::Console console{{.port = 0}};
  const troupe::HoldSwitch pause{"pause"};
  const std::string program = PROGRAMS "/troupe";
  Process watcher{{program, "status", console.url(), "--watch", "--json"}};
  const auto is_held = [&] {
    return nlohmann::json::parse(watcher.read_line().value_or(""))["switches"][0]["set"] == true;
  };
  EXPECT_FALSE(is_held());
  pause.hold();
  while (!is_held()) continue;
  watcher.signal(SIGINT);
  EXPECT_EQ(watcher.finish().status, 0);
}

TEST(StatusCommand, ExitsTwoForABadAddressOrAProgramThatHasGone) {
  for (const char* const bad : {"https://127.0.0.1:1", "127.0.0.1:99999", "http://", "a b:1"})
    EXPECT_THAT(troupe_command({"status", bad}).err, HasSubstr("expected http://HOST:PORT")) << bad;
  const std::string gone = troupe::Console{{.port = 0}}.url();
  for (const char* const option : {"--json", "--watch"}) {
    const Process::Result result = troupe_command({"status", gone, option});
    EXPECT_EQ(result.status, 2);
    EXPECT_THAT(result.err, HasSubstr("Connection refused; is the program running"));
  }
}

}  // namespace
