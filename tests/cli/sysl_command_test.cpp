#include "troupe_command.hpp"

namespace {

using namespace support;

TEST(SyslCommand, ExplainsAndPassesAnExample) {
  const std::string file = CHECKOUT "/examples/synchronizers/bounded_buffer.sysl";
  const Process::Result checked =
      troupe_command({"sysl", "check", "--requests", "2", "--arguments", "0,5", file});
  EXPECT_EQ(checked.status, 0);
  EXPECT_THAT(checked.out,
              testing::ContainsRegex(
                  "no problems found. Searched all [0-9]+ states with at most 2 requests.*0, 5"));
  EXPECT_THAT(troupe_command({"sysl", "explain", file}).out,
              testing::HasSubstr("AND filled + 1 <= 2"));
  EXPECT_EQ(troupe_json({"sysl", "explain", file})["classes"][1]["conditions"][1]["condition"],
            "filled - 1 >= 0");
}

TEST(SyslCommand, ExitsOneOnAFindingAndTwoOnBadInput) {
  const Scratch scratch;
  const std::string start =
      "SYNCHRONIZER s IS OPERATION-CLASSES a\nSERVICE-CONSTRAINT FOR EACH x IN a: ";
  const std::string stuck = scratch.write("stuck.sysl", start + "FALSE");
  EXPECT_THAT(troupe_command({"sysl", "check", stuck}).out,
              testing::HasSubstr("[deadlock]\n  1. a is requested and waits\n"));
  EXPECT_EQ(troupe_json({"sysl", "check", stuck}, 1)["findings"][0]["place"], stuck + ":1:37");
  const Process::Result bad =
      troupe_command({"sysl", "explain", scratch.write("bad.sysl", start + "7")});
  EXPECT_EQ(bad.status, 2);
  EXPECT_THAT(bad.err, testing::HasSubstr("bad.sysl:2:37: expected a condition"));
}

}  // namespace
