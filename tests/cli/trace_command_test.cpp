#include <map>

#include "troupe_command.hpp"

namespace {

using namespace support;
using testing::HasSubstr;

class TraceCommand : public testing::Test {
 protected:
  TraceCommand() {
    EXPECT_EQ(troupe_command({"run", example("nested_fault"), "--trace", path}).status, 0);
  }

  Scratch scratch;
  const std::string path = scratch.path("t.jsonl");
};

TEST_F(TraceCommand, CheckAcceptsARealTraceAndPointsAtADoctoredLine) {
  EXPECT_EQ(troupe_json({"check", path}).at("breach"), nullptr);
  std::string trace = read_file(path);
  const std::size_t last = trace.rfind("recovered");
  const std::string line = std::to_string(std::ranges::count(trace.substr(0, last), '\n') + 1);
  const Process::Result result =
      troupe_command({"check", scratch.write("t.jsonl", trace.replace(last, 9, "aborted"))});
  EXPECT_EQ(result.status, 1);
  EXPECT_EQ(result.out, path + ":" + line +
                            ":1: Troupe, the provider of the interaction protocol, broke the rule: "
                            "every player gets the same outcome\n");
}

TEST_F(TraceCommand, ACutOffTraceIsReadWithAWarning) {
  const std::string trace = read_file(path);
  const std::string cut = scratch.write("cut.jsonl", trace.substr(0, trace.size() * 2 / 3));
  for (const char* command : {"check", "report"}) {
    const Process::Result result = troupe_command({command, cut});
    EXPECT_EQ(result.status, 0);
    EXPECT_THAT(result.err, HasSubstr("warning: the trace is cut off"));
  }
  EXPECT_THAT(read_file(scratch.path("cut.html")), HasSubstr("the trace is cut off"));
}

TEST_F(TraceCommand, AFileThatIsNoTraceIsRefusedAndNoInputIsOverwritten) {
  const Process::Result result = troupe_command({"check", example("nested_fault")});
  EXPECT_EQ(result.status, 2);
  EXPECT_THAT(result.err, HasSubstr(":1:1: this is not a Troupe trace"));
  const std::string before = read_file(path);
  EXPECT_EQ(troupe_command({"report", path, "-o", path}).status, 2);
  EXPECT_EQ(read_file(path), before);
  EXPECT_THAT(troupe_command({"report", path, "-o", "/dev/full"}).err, HasSubstr("No space left"));
}

TEST_F(TraceCommand, TheChromeExportHasBalancedNestedSlicesForEachPlayer) {
  ASSERT_EQ(troupe_command({"report", path, "--chrome", scratch.path("c.json")}).status, 0);
  std::map<int, std::string> names;
  std::map<std::string, std::string> shapes;
  const auto chrome = nlohmann::json::parse(read_file(scratch.path("c.json")));
  for (const auto& event : chrome.at("traceEvents")) {
    if (event.at("ph") == "M") names[event.at("tid")] = event.at("args").at("name");
    std::string& shape = shapes[names.at(event.at("tid"))];
    if (event.at("ph") == "B") shape += "(" + event.at("name").get<std::string>();
    if (event.at("ph") == "E") shape += ")";
  }
  EXPECT_EQ(shapes.at("arm"),
            "(waits for transfer)(transfer: arm(body(waits for grip)(grip: magnet(body)))(handler "
            "universal))");
}

TEST_F(TraceCommand, NamesCannotLeaveTheDataOfThePage) {
  const std::string scenario = scratch.write(
      "s.yaml",
      "run: &n '</script><img src=x>@TRACE@'\ninteractions: {*n : {roles: {'<!--<script>': []}}}");
  ASSERT_EQ(troupe_command({"run", scenario, "--report", scratch.path("p.html")}).status, 0);
  const std::string page = read_file(scratch.path("p.html"));
  EXPECT_THAT(page, testing::Not(testing::AnyOf(HasSubstr("<img src=x"), HasSubstr("<!--<script"),
                                                HasSubstr("@FILE:"))));
  EXPECT_THAT(page, HasSubstr(R"(\u003c/script>\u003cimg src=x>@TRACE@)"));
}

}  // namespace
