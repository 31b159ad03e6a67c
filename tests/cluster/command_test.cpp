#include <csignal>
#include <nlohmann/json.hpp>

#include "cluster/two_nodes.hpp"

namespace {

using namespace support;
using testing::HasSubstr;

TEST(ClusterCommands, StatusShowsNodesWaitingPlayersAndRunsAsText) {
  const Access access = shared_etcd().access();
  Node a{access, {.name = "a", .lease = 20s}};
  Node b{access, {.name = "b", .lease = 20s}};
  const Sides sides = bind_both(a, b, pair(stay, stay));
  troupe::Runtime runtime;
  runtime.spawn("giver", [&] { outcome_of(sides.giving, giver); });
  runtime.spawn("taker", [&] { outcome_of(sides.taking, taker); });
  runtime.spawn("early", [&] { outcome_of(sides.taking, taker, {.key = "\x1b[2J"}); });
  std::vector<std::string> command{std::string{PROGRAMS} + "/troupe",
                                   "cluster",
                                   "status",
                                   "--etcd",
                                   access.endpoints[0],
                                   "--namespace",
                                   access.name_space};
  ASSERT_TRUE(eventually([&] {
    return run_program(command).out.find("2 nodes, 1 waiting player, 1 run") != std::string::npos;
  }));
  EXPECT_THAT(run_program(command).out,
              testing::AllOf(testing::ContainsRegex("in the body +giver on a, taker on b"),
                             testing::Not(HasSubstr("\x1b"))));
  command.emplace_back("--json");
  EXPECT_EQ(
      nlohmann::json::parse(run_program(command).out)["waiting"],
      R"([{"interaction": "handover", "key": "\u001b[2J", "role": "taker", "node": "b"}])"_json);
}

Process::Result run_example(std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(),
                   {"env", "TROUPE_PROGRAMS=" PROGRAMS, CHECKOUT "/examples/cluster/run"});
  return run_program(arguments);
}

TEST(ClusterCommands, TheTransferExampleEndsWithItsMoneyMoved) {
  const Process::Result result = run_example({"transfer"});
  EXPECT_EQ(result.status, 0) << result.err;
  for (const char* line :
       {"payer: balance 30\n", "payee: balance 170\n", "payee: transfer 3 is undone"})
    EXPECT_THAT(result.out, HasSubstr(line));
}

TEST(ClusterCommands, TheCellForgesBlanksWithItsControllersInTwoProcesses) {
  const Process::Result result = run_example({"cell", "--blanks", "3", "--json"});
  ASSERT_EQ(result.status, 0) << result.err;
  const auto report = nlohmann::json::parse(result.out);
  EXPECT_EQ(report["forged"], 3);
  EXPECT_EQ(report["violations"], 0);
}

TEST(ClusterCommands, TheCellStopsSafelyWhenOneOfItsProcessesIsKilled) {
  const Access access = shared_etcd().access();
  const auto side = [&](const char* name) {
    return std::vector<std::string>{std::string{PROGRAMS} + "/production-cell",
                                    "node",
                                    name,
                                    "--etcd",
                                    access.endpoints[0],
                                    "--namespace",
                                    access.name_space,
                                    "--json"};
  };
  Process forge{side("forge")};
  const Process conveyors{side("return")};
  // This one waits for its guard from when both controllers have started.
  ASSERT_TRUE(eventually([&] {
    return std::ranges::count(troupe::cluster::status(access).runs, "deposit belt is free",
                              &troupe::cluster::Status::Run::interaction) > 0;
  }));
  conveyors.signal(SIGKILL);
  const Process::Result result = forge.finish();
  EXPECT_EQ(result.status, 3) << result.err;
  EXPECT_EQ(nlohmann::json::parse(result.out)["violations"], 0);
}

}  // namespace
