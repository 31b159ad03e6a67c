#include "ledger.hpp"
#include "support/captured_log.hpp"

namespace {

using namespace support;

// Killed, closed, and with a cluster's run prepared.
const std::array released_stores{CHECKOUT "/tests/store/version1/cell.store",
                                 CHECKOUT "/tests/production_cell/version1/cell.store",
                                 CHECKOUT "/tests/cluster/version1/undecided/payer.db"};

std::vector<std::string> all_in(const std::string& path) {
  const troupe::StoreContents contents = troupe::inspect_store(path);
  std::vector<std::string> lines = listing(contents);
  lines.insert(lines.end(), contents.prepared_runs.begin(), contents.prepared_runs.end());
  return lines;
}

void expect_to_migrate_whole(const std::string& path, const std::vector<std::string>& right) {
  EXPECT_EQ(all_in(path), right);
  static_cast<void>(troupe::Store{path, {.must_exist = true}});
  EXPECT_EQ(troupe::verify_store(path).version, 2);
  EXPECT_EQ(all_in(path), right);
  EXPECT_EQ(files_beside(path).size(), 1);
}

TEST(Migration, SurvivesACrashOrAPowerCutAtAnyCall) {
  for (const char* const released : released_stores) {
    SCOPED_TRACE(released);
    const Place place;
    const StoreFiles old = StoreFiles::at(released);
    old.put_at(place.path);
    const std::vector<std::string> right = all_in(place.path);
    std::vector<std::unique_ptr<Crashed>> crashes;
    {
      const FaultyDisk disk{[&](FaultyDisk::Call call) {
        if (call == FaultyDisk::Call::read) return SQLITE_OK;
        crashes.push_back(std::make_unique<Crashed>(place.path));
        // Until the log is gone, what has been copied from it may not have reached the disk.
        if (!old.log || StoreFiles::at(place.path).log != old.log) return SQLITE_OK;
        old.put_at(crashes.emplace_back(std::make_unique<Crashed>(place.path))->path);
        return SQLITE_OK;
      }};
      const troupe::Store store{place.path};
    }
    const QuickDisk disk;
    EXPECT_GT(crashes.size(), 10);
    for (const std::unique_ptr<Crashed>& crashed : crashes)
      expect_to_migrate_whole(crashed->path, right);
  }
}

TEST(Migration, ThatFailsAtAnyCallLosesNothing) {
  const CapturedLog quiet;
  for (const char* const released : released_stores) {
    SCOPED_TRACE(released);
    int failures = 0;
    for (int number = 0, calls = 1; number < calls; ++number) {
      const Place place;
      StoreFiles::at(released).put_at(place.path);
      const std::vector<std::string> right = all_in(place.path);
      calls = 0;
      try {
        const FaultyDisk disk{
            [&](FaultyDisk::Call) { return calls++ == number ? SQLITE_IOERR : SQLITE_OK; }};
        const troupe::Store store{place.path};
      } catch (const troupe::StorageError&) {
        calls = number + 2;
        ++failures;
      }
      const QuickDisk disk;
      expect_to_migrate_whole(place.path, right);
    }
    EXPECT_GT(failures, 10);
  }
}

TEST(Migration, KeepsTheLockTheModeAndALinkToTheFile) {
  namespace fs = std::filesystem;
  const Place place;
  const Place link;
  StoreFiles::at(released_stores.front()).put_at(place.path);
  constexpr fs::perms owner_only = fs::perms::owner_read | fs::perms::owner_write;
  fs::permissions(place.path, owner_only);
  fs::create_symlink(place.path, link.path);
  const troupe::Store store{link.path};
  EXPECT_TRUE(fs::is_symlink(link.path));
  EXPECT_EQ(fs::status(place.path).permissions(), owner_only);
  EXPECT_THAT(message_from<troupe::StorageError>([&] { const troupe::Store second{place.path}; }),
              testing::HasSubstr("is already open"));
}

}  // namespace
