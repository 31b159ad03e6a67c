#include <list>

#include "client.hpp"
#include "support/captured_log.hpp"

namespace {

using namespace support;
using nlohmann::json;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;
using troupe::Console;

constexpr auto token = "0123456789-secret";
const std::string json_headers = "Host: localhost\r\nContent-Type: application/json\r\n";
const std::string with_token = json_headers + "Authorization: Bearer " + token + "\r\n";

Reply command(const Console& console, const json& request,
              const std::string& headers = with_token) {
  return ask(console, "POST /command", headers, request.dump());
}

TEST(ConsoleServer, ListensOnLoopbackAndServesItsRoutes) {
  const Console console{{.port = 0}};
  EXPECT_THAT(console.url(), testing::MatchesRegex("http://127.0.0.1:[0-9]+/"));
  EXPECT_EQ(play_on_threads(pair(idle, idle).build()), "normal");
  EXPECT_THAT(ask(console, "GET /").body, HasSubstr("Stuck, and why"));
  EXPECT_EQ(json::parse(ask(console, "GET //state.json?fresh").body)["version"], 1);
  EXPECT_THAT(ask(console, "GET /metrics").body,
              HasSubstr("troupe_runs_total{interaction=\"handover\",outcome=\"normal\"} 1\n"));
  int events = 0;
  troupe::testing::read_trace(ask(console, "GET /trace.jsonl").body, "trace",
                              [&](const auto&, const auto&) { ++events; });
  EXPECT_GT(events, 10);
  EXPECT_THAT(ask(console, "GET /timeline").body, HasSubstr("\"run_started\""));
  EXPECT_EQ(ask(console, "HEAD /").body, "");
  EXPECT_EQ(ask(console, "GET /other").status, 404);
  EXPECT_EQ(ask(console, "POST /state.json").status, 405);
  EXPECT_EQ(ask(console, "GET /command").status, 405);
}

TEST(ConsoleServer, NamesAPortThatIsTakenAndFreesItsOwn) {
  std::optional<Console> first{troupe::ConsoleOptions{.port = 0}};
  const std::uint16_t port = port_of(*first);
  EXPECT_THAT(message_from<troupe::Error>([&] { const Console second{{.port = port}}; }),
              HasSubstr("127.0.0.1:" + std::to_string(port) +
                        ": Address already in use; choose another port"));
  EXPECT_EQ(ask(*first, "GET /").status, 200);
  first.reset();
  EXPECT_EQ(ask(Console{{.port = port}}, "GET /").status, 200);
}

TEST(ConsoleServer, RefusesOtherHostsAndOriginsAndRequestsThatAreLargeOrMalformed) {
  const Console console{{.port = 0, .other_names = {"cell-7"}}};
  EXPECT_EQ(ask(console, "GET /", "Host: elsewhere.example\r\n").status, 403);
  EXPECT_EQ(ask(console, "GET /", "Host: CELL-7:80\r\n").status, 200);
  EXPECT_EQ(
      ask(console, "GET /state.json", "Host: localhost\r\nOrigin: http://elsewhere.example\r\n")
          .status,
      403);
  EXPECT_EQ(ask(console, "GET /", "Host: localhost\r\nPadding: " + std::string(9000, 'x') + "\r\n")
                .status,
            413);
  EXPECT_EQ(ask(console, "POST /command", with_token, std::string(2000, ' ')).status, 413);
  EXPECT_EQ(ask(console, "GET / /").status, 400);
}

TEST(ConsoleServer, GoesOnAndSoDoRunsBesideClientsThatStallOrNeverRead) {
  const Console console{{.port = 0}};
  std::string requests;
  for (int count = 0; count < 500; ++count)
    requests += "GET /timeline HTTP/1.1\r\nHost: localhost\r\n\r\n";
  std::list<Loopback> clients;
  for (int count = 0; count < 100; ++count)
    clients.emplace_back(port_of(console)).send(count % 50 == 49 ? requests : "GET /sta");
  EXPECT_EQ(play_on_threads(pair(idle, idle).build()), "normal");
  EXPECT_EQ(ask(console, "GET /state.json").status, 200);
  EXPECT_EQ(clients.front().receive(), "");  // It has made room for a newer one.
}

TEST(ConsoleServer, RefusesBadOptionsAndPaths) {
  using troupe::UsageError;
  EXPECT_THROW((Console{{.port = 0, .token = "short"}}), UsageError);
  EXPECT_THROW((Console{{.port = 0, .token = "sixteen letters and spaces"}}), UsageError);
  EXPECT_THROW((Console{{.port = 0, .host = ""}}), UsageError);
  Console console{{.port = 0}};
  EXPECT_NE(console.url_with_token().substr(console.url().size()),
            Console{{.port = 0}}.url_with_token().substr(console.url().size()));
  for (const char* const path : {"/metrics", "map", "//elsewhere.example", "/a b"})
    EXPECT_THROW(console.add_view({"map", path, ""}), UsageError) << path;
  EXPECT_THROW(console.add_view({"map", "/map", "", "/map.json"}), UsageError);
  console.allow(troupe::HoldSwitch{"pause"});
  EXPECT_THROW(console.allow(troupe::HoldSwitch{"pause"}), UsageError);
}

TEST(ConsoleCommand, IsRefusedUnlessItIsAllowedHasTheTokenAndIsFromTheSameOrigin) {
  const CapturedLog log;
  const troupe::StopSwitch door{"door"};
  Console console{{.port = 0, .token = token}};
  const json trip{{"command", "trip"}, {"name", "door"}};
  EXPECT_EQ(command(console, trip).status, 403);
  console.allow(door);
  EXPECT_EQ(command(console, trip, json_headers).status, 401);
  EXPECT_EQ(
      command(console, trip, json_headers + "Authorization: Bearer 0123456789-secreT\r\n").status,
      401);
  EXPECT_EQ(command(console, trip, with_token + "Origin: http://elsewhere.example\r\n").status,
            403);
  EXPECT_EQ(command(console, trip,
                    std::string{"Host: localhost\r\nAuthorization: Bearer "} + token + "\r\n")
                .status,
            415);
  for (const json& bad :
       {json{}, json{{"command", "explode"}}, json{{"command", "trip"}, {"name", -1}}})
    EXPECT_EQ(command(console, bad).status, 400) << bad;
  EXPECT_FALSE(door.tripped());
  EXPECT_EQ(log.lines().size(), 8);
  EXPECT_THAT(log.lines(),
              testing::Each(testing::AllOf(HasSubstr("refused a command from 127.0.0.1"),
                                           Not(HasSubstr("secre")))));
  EXPECT_THAT(ask(console, "GET /state.json").body, Not(HasSubstr(token)));
}

TEST(ConsoleCommand, TripsResetsHoldsResumesAndPressesAndIsLogged) {
  const CapturedLog log;
  const troupe::StopSwitch door{"door"};
  const troupe::HoldSwitch pause{"pause"};
  Console console{{.port = 0, .token = token}};
  console.allow(door);
  console.allow(pause);
  console.allow("start", [&] {
    if (door.tripped()) throw std::runtime_error{"close the door"};
  });
  const json start{{"command", "press"}, {"name", "start"}};
  command(console, {{"command", "trip"}, {"name", "door"}, {"reason", "smoke"}});
  command(console, {{"command", "hold"}, {"name", 0}});
  EXPECT_TRUE(door.tripped() && pause.held());
  EXPECT_EQ(door.reason(), "smoke");
  EXPECT_EQ(command(console, start).status, 409);
  command(console, {{"command", "reset"}, {"name", "door"}});
  command(console, {{"command", "resume"}, {"name", "pause"}});
  EXPECT_FALSE(door.tripped() || pause.held());
  EXPECT_EQ(command(console, start).status, 200);
  EXPECT_THAT(log.lines(),
              ElementsAre(HasSubstr("127.0.0.1 tripped \"door\""), HasSubstr("held \"pause\""),
                          HasSubstr("\"start\": close the door"), HasSubstr("reset \"door\""),
                          HasSubstr("resumed \"pause\""), HasSubstr("pressed \"start\"")));
}

TEST(ConsoleCommand, AnswersAQuestionOnce) {
  const CapturedLog quiet;
  const troupe::Operator person{"foreman"};
  Console console{{.port = 0, .token = token}};
  console.allow(person);
  auto answer =
      std::async(std::launch::async, [&] { return person.ask("Jammed", {"retry", "skip"}); });
  const json question = state_when(
      console, [](const json& state) { return !state["questions"].empty(); })["questions"][0];
  const auto choose = [&](const char* choice) {
    return command(console, {{"command", "answer"},
                             {"name", "foreman"},
                             {"question", question["number"]},
                             {"choice", choice}});
  };
  EXPECT_THAT(choose("abort").body, HasSubstr(R"(the choices are ["retry","skip"])"));
  EXPECT_EQ(choose("skip").status, 200);
  EXPECT_EQ(answer.get(), "skip");
  EXPECT_EQ(choose("retry").status, 409);
}

TEST(ConsoleCommand, IsOfferedOnlyForWhatIsAllowedThoughAnotherHasItsName) {
  const troupe::Operator allowed{"foreman"};
  const troupe::Operator other{"foreman"};
  const troupe::StopSwitch other_door{"door"};
  const troupe::StopSwitch door{"door"};
  Console console{{.port = 0}};
  console.allow(allowed);
  console.allow(door);
  other_door.trip();
  auto first = std::async(std::launch::async, [&] { return allowed.ask("Jammed", {"retry"}); });
  auto second = std::async(std::launch::async, [&] { return other.ask("Clear?", {"yes"}); });
  const json state =
      state_when(console, [](const json& seen) { return seen["questions"].size() == 2; });
  for (const json& question : state["questions"])
    EXPECT_EQ(question["allowed"].is_null(), question["text"] == "Clear?");
  for (const json& each : state["switches"])
    EXPECT_EQ(each["allowed"].is_null(), each["set"].get<bool>());
  EXPECT_TRUE(allowed.answer(allowed.questions().at(0).number, "retry"));
  EXPECT_TRUE(other.answer(other.questions().at(0).number, "yes"));
  EXPECT_EQ(first.get(), "retry");
  EXPECT_EQ(second.get(), "yes");
}

TEST(ConsoleCommand, IsRefusedFromThePageOfAnEarlierProcess) {
  const CapturedLog quiet;
  const troupe::StopSwitch door{"door"};
  const auto instance_of = [](const Console& console) -> json {
    return json::parse(ask(console, "GET /state.json").body)["commands"]["instance"];
  };
  json reset{{"command", "reset"}, {"name", 0}, {"instance", instance_of(Console{{.port = 0}})}};
  Console console{{.port = 0, .token = token}};
  console.allow(door);
  door.trip();
  EXPECT_THAT(command(console, reset).body, HasSubstr("has been restarted"));
  EXPECT_TRUE(door.tripped());
  reset["instance"] = instance_of(console);
  EXPECT_EQ(command(console, reset).status, 200);
}

TEST(ConsoleView, MayTakeTheFrontPageAndItsControlNeedsTheToken) {
  const CapturedLog quiet;
  Console console{{.port = 0, .token = token}};
  const auto control = [](const std::string& text) {
    if (text != "1") throw std::invalid_argument{"only 1"};
  };
  const auto fail = []() -> std::string { throw std::runtime_error{"no map"}; };
  console.add_view({"map", "/", "<p>A map", "/map.json", fail, "/move", control});
  EXPECT_EQ(ask(console, "GET /").body, "<p>A map");
  EXPECT_THAT(ask(console, "GET /console").body, HasSubstr("Stuck, and why"));
  EXPECT_EQ(ask(console, "GET /map.json").status, 500);
  EXPECT_EQ(ask(console, "POST /move", json_headers, "1").status, 401);
  EXPECT_EQ(ask(console, "POST /move", with_token, "2").status, 400);
  EXPECT_EQ(ask(console, "POST /move", with_token, "1").status, 200);
}

TEST(ConsoleState, KeepsANameFullOfMarkupAsText) {
  const CapturedLog quiet;
  const std::string name = "</script><b>\"a\"\\\n\xff";
  const Console console{{.port = 0, .title = name}};
  EXPECT_EQ(play_on_threads(pair(raise<Jam>, idle, name).on<Jam>(both(name)).build()),
            "recovered by " + name);
  const json state = json::parse(ask(console, "GET /state.json").body);
  EXPECT_EQ(state["faults"][0]["handler"], "</script><b>\"a\"\\\n\xef\xbf\xbd");
  EXPECT_THAT(ask(console, "GET /metrics").body, HasSubstr(R"({interaction="</script><b>\"a\"\\\n)"
                                                           "\xef\xbf\xbd\","));
  for (const char* const page : {"GET /", "GET /timeline"})
    EXPECT_THAT(ask(console, page).body, Not(HasSubstr("<b>")));
}

TEST(ConsoleState, HasRecentFaultsWithTheirResolutionHandlerAndOutcome) {
  const CapturedLog quiet;
  const Console console{{.port = 0}};
  const Interaction handover =
      pair(raise<Jam>, raise<Slip>).on<DeviceFault>(both("make safe", raise<PowerCut>)).build();
  for (int run = 0; run < 30; ++run) EXPECT_EQ(play_on_threads(handover), "aborted on power_cut");
  const json faults = json::parse(ask(console, "GET /state.json").body)["faults"];
  EXPECT_EQ(faults.size(), 50);
  EXPECT_EQ(faults[0]["raised"][0]["exception"], "power_cut");
  EXPECT_EQ(faults[0]["handler"], "");
  EXPECT_EQ(faults[1]["raised"].size(), 2);
  EXPECT_EQ(faults[1]["resolved"], "device");
  EXPECT_EQ(faults[1]["handler"], "make safe");
  EXPECT_EQ(faults[1]["outcome"], "aborted");
}

TEST(ConsoleState, LeadsWithAChainFromAWaitingPlayerToItsCause) {
  REQUIRE_FIBERS();
  const Console console{{.port = 0}};
  troupe::Input<bool> at_top{"at top"};
  Atomic<int> stock{0, "stock"};
  const Body lift = [&](Act&) {
    stock.set(1);
    troupe::wait_until([&] { return at_top.get(); });
  };
  const Interaction handover = pair(lift, idle).build();
  const Interaction report =
      pair(idle, idle, "report").guard([&](const Cast&) { return stock.get() > 0; }).build();
  troupe::Runtime runtime;
  const auto start = [&](const char* name, const Interaction& interaction,
                         const troupe::Role<>& role) {
    runtime.spawn(name, [&] {
      static_cast<void>(outcome_of(interaction, role, {.key = &interaction == &report ? "" : "7"}));
    });
    runtime.wait_until_idle();
  };
  start("table", handover, giver);
  start("arm", handover, taker);
  start("clerk", report, giver);
  start("printer", report, taker);
  runtime.spawn("spare", [&] { static_cast<void>(outcome_of(handover, taker)); });
  const json stuck = state_when(console, [](const json& state) {
    return !state["stuck"].empty() && state["stuck"].back()["idle"] == true;
  })["stuck"];
  std::vector<std::vector<std::string>> chains;
  for (const json& chain : stuck) {
    std::vector<std::string>& links = chains.emplace_back();
    for (const json& link : chain["links"]) links.push_back(link["text"]);
  }
  const std::string cause =
      R"("table", as "giver" in "handover" with key "7", waits for a change of signal: "at top" is false)";
  EXPECT_THAT(
      chains,
      ElementsAre(
          ElementsAre(HasSubstr("waits for the other roles"), cause),
          ElementsAre(
              R"("clerk" waits for entry to the interaction "report")",
              HasSubstr("its guards are being checked"),
              R"("printer" is checking the guards of "report", and waits for a lock on the object "stock")",
              HasSubstr(R"(of "handover" with key "7" is playing)"), cause),
          ElementsAre(HasSubstr("\"spare\""), HasSubstr(R"(no player has come for "giver")"))));
}

TEST(ConsoleState, ExplainsEachOfferOfAChooserAndEachKindOfWaitInARun) {
  REQUIRE_FIBERS();
  const Console console{{.port = 0}};
  const Interaction fill = pair(idle, idle, "fill").build();
  const Interaction rinse = pair(idle, idle, "rinse").build();
  const troupe::Role<> watcher{"watcher"};
  const troupe::Channel<int> grip{"grip"};
  const Interaction lift = troupe::define("lift")
                               .role(watcher, idle)
                               .role(giver, [](Act&) { wait_to_be_interrupted(); })
                               .role(taker, [&](Act& act) { static_cast<void>(act.receive(grip)); })
                               .build();
  troupe::Runtime runtime;
  for (const troupe::Role<>& role : {watcher, giver, taker})
    runtime.spawn(role.name(), [&, role] { static_cast<void>(outcome_of(lift, role)); });
  runtime.wait_until_idle();
  runtime.spawn("chooser", [&] {
    static_cast<void>(troupe::play_any({fill.offer(giver), rinse.offer(taker)}));
  });
  const std::string stuck =
      state_when(console,
                 [](const json& state) {
                   return !state["stuck"].empty() && state["stuck"].back()["idle"] == true;
                 })["stuck"]
          .dump();
  for (const char* const part : {"waits for the other roles", "waits for a message on the channel",
                                 R"(\"fill\" cannot start)", R"(\"rinse\" cannot start)"})
    EXPECT_THAT(stuck, HasSubstr(part));
}

}  // namespace
