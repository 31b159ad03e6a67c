#include "store/files.hpp"
#include "troupe_command.hpp"

namespace {

using namespace support;

constexpr auto stored_sample = CHECKOUT "/tests/store/version1/cell.store";

TEST(StoreInspect, ShowsObjectsAndUnfinishedRunsAndChangesNothing) {
  const Crashed copy{stored_sample};
  const Process::Result result = troupe_command({"store", "inspect", copy.path});
  EXPECT_EQ(result.status, 0) << result.err;
  for (const char* part :
       {"format version 1, 7 objects, 1 unfinished run", "queue<Blank(tuple<i32,enum<u8>>)>",
        "\"width\": 2.5", "unfinished run of load with key \"press\"", "\"retract\" [\"upper\"]"}) {
    EXPECT_THAT(result.out, testing::HasSubstr(part));
  }
  const nlohmann::json shown = troupe_json({"store", "inspect", copy.path});
  EXPECT_EQ(shown["objects"][6], R"({"name": "stock", "type": "counter", "value": -4})"_json);
  EXPECT_EQ(shown["unfinished_runs"][0]["compensations"][0]["arguments"][0], "upper");
  EXPECT_TRUE(files_beside(copy.path) == files_beside(stored_sample));
}

TEST(StoreInspect, RefusesAnotherKindOfFileWithStatusTwo) {
  const Process::Result result = troupe_command({"store", "inspect", example("jam_and_slip")});
  EXPECT_EQ(result.status, 2);
  EXPECT_THAT(result.err, testing::HasSubstr("jam_and_slip.yaml: the file is not a Troupe store"));
}

}  // namespace
