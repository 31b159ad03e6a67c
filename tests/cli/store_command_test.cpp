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

TEST(StoreCommands, VerifyBackUpSalvageAndRestoreAStoreThatIsDamaged) {
  using testing::HasSubstr;
  const Crashed store{stored_sample};
  const Place backup;
  const Place saved;
  EXPECT_THAT(troupe_command({"store", "verify", store.path}).out,
              HasSubstr("cell.store: sound; format version 1, 7 objects"));
  EXPECT_EQ(troupe_json({"store", "backup", store.path, backup.path})["objects"], 7);

  std::fstream{store.path + "-wal", std::ios::in | std::ios::out}.seekp(500).put('x');
  const Process::Result verdict = troupe_command({"store", "verify", store.path, "--json"});
  EXPECT_EQ(verdict.status, 1);
  EXPECT_THAT(nlohmann::json::parse(verdict.out)["damage"],
              HasSubstr("is damaged at frame 1 of 3"));
  EXPECT_EQ(troupe_command({"store", "backup", store.path, backup.path}).status, 2);

  const Process::Result salvage = troupe_command({"store", "salvage", store.path, saved.path});
  EXPECT_EQ(salvage.status, 1);
  EXPECT_THAT(salvage.out, HasSubstr("The writes that follow the damage in the log are lost."));

  const Process::Result restore = troupe_command({"store", "restore", backup.path, store.path});
  EXPECT_EQ(restore.status, 0) << restore.err;
  EXPECT_THAT(restore.out, HasSubstr("cell.store-replaced"));
  EXPECT_EQ(listing(troupe::inspect_store(store.path)),
            listing(troupe::inspect_store(Crashed{stored_sample}.path)));
}

TEST(StoreCommands, RefuseAnotherKindOfFileWithStatusTwoAndWriteNothing) {
  const Place place;
  EXPECT_EQ(troupe_command({"store", "verify", example("jam_and_slip")}).status, 2);
  for (const char* const command : {"backup", "restore", "salvage"}) {
    const Process::Result result =
        troupe_command({"store", command, example("jam_and_slip"), place.path});
    EXPECT_EQ(result.status, 2);
    EXPECT_THAT(result.err, testing::HasSubstr("is not a Troupe store"));
    EXPECT_THAT(files_beside(place.path), testing::IsEmpty());
  }
}

}  // namespace
