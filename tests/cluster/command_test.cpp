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
    const std::string shown = run_program(command).out;
    return shown.find("2 nodes, 1 waiting player, 1 run") != std::string::npos &&
           shown.find("entering") == std::string::npos;
  }));
  EXPECT_THAT(run_program(command).out,
              testing::AllOf(testing::ContainsRegex("in the body +giver on a, taker on b"),
                             testing::Not(HasSubstr("\x1b"))));
  command.emplace_back("--json");
  EXPECT_EQ(
      nlohmann::json::parse(run_program(command).out)["waiting"],
      R"([{"interaction": "handover", "key": "\u001b[2J", "role": "taker", "node": "b"}])"_json);
}

// Writes the trace of one node, in a process that has others.
class NodeTrace final : public troupe::Observer {
 public:
  NodeTrace(const std::string& path, std::string node) : writer{path}, node_{std::move(node)} {}

  // With two nodes, whatever is told of the other's players comes from this one.
  void on_event(const troupe::Event& event) noexcept override {
    if ((event.node == node_) == event.remote) return;
    troupe::Event shifted = event;
    if (node_ == "b") shifted.time += 1000h;  // As on another machine.
    writer.on_event(shifted);
  }

  troupe::TraceWriter writer;

 private:
  std::string node_;
};

TEST(ClusterCommands, EachNodesTraceKeepsTheProtocolAndTogetherTheyMakeOneReport) {
  const Scratch scratch;
  const Access access = shared_etcd().access();
  const std::array traces{std::make_shared<NodeTrace>(scratch.path("a.jsonl"), "a"),
                          std::make_shared<NodeTrace>(scratch.path("b.jsonl"), "b")};
  {
    const troupe::Observation first{traces[0]};
    const troupe::Observation second{traces[1]};
    Node a{access, {.name = "a", .lease = 20s}};
    Node b{access, {.name = "b", .lease = 20s}};
    const Body undoable = [](Act& act) { act.on_undo([] {}); };
    const Sides inner = bind_both(a, b, pair(undoable, undoable, "inner"));
    const Sides outer = bind_both(
        a, b,
        pair(then(enter(inner.giving, giver), raise<Jam>), then(enter(inner.taking, taker), stay))
            .on<Jam>(both("h").rollback_first()));
    for (int run = 0; run < 3; ++run) EXPECT_EQ(play_both(outer), "recovered by h");
  }
  for (const auto& trace : traces) trace->writer.close();
  for (const char* name : {"a.jsonl", "b.jsonl"})
    EXPECT_EQ(run_program({std::string{PROGRAMS} + "/troupe", "check", scratch.path(name)}).status,
              0)
        << name;

  const Process::Result result =
      run_program({std::string{PROGRAMS} + "/troupe", "report", scratch.path("a.jsonl"),
                   scratch.path("b.jsonl"), "-o", scratch.path("both.html")});
  ASSERT_EQ(result.status, 0) << result.err;
  const std::string page = read_file(scratch.path("both.html"));
  const std::size_t data = page.find(R"({"title":)");
  const auto lines =
      nlohmann::json::parse(page.substr(data, page.find("</script>", data) - data))["lines"];
  std::map<std::string, int> counts;
  for (const nlohmann::json& line : lines) {
    ++counts[line.value("event", "")];
    EXPECT_FALSE(line.contains("remote"));
    EXPECT_LT(std::chrono::nanoseconds{line.value("time", std::int64_t{0})}, 1h);
  }
  EXPECT_EQ(counts["run_ended"], 6);
  EXPECT_EQ(counts["role_started"], 18);
  EXPECT_EQ(counts["compensated"], 6);
  EXPECT_EQ(counts["resolved"], 3);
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
  // The deposit belt waits for this one from when both controllers have started.
  ASSERT_TRUE(eventually([&] {
    return std::ranges::count(troupe::cluster::status(access).waiting, "arm 2 to deposit belt",
                              &troupe::cluster::Status::Waiting::interaction) > 0;
  }));
  conveyors.signal(SIGKILL);
  const Process::Result result = forge.finish();
  EXPECT_EQ(result.status, 3) << result.err;
  EXPECT_EQ(nlohmann::json::parse(result.out)["violations"], 0);
}

}  // namespace
