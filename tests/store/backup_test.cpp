#include "ledger.hpp"
#include "support/captured_log.hpp"

namespace {

using namespace support;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Key;
namespace fs = std::filesystem;

TEST(Backup, IsOneFileWithWhatIsCommittedAndThePendingCompensations) {
  everywhere(
      [] {
        const Place place;
        const Place backup;
        Ledger ledger{place.path};
        const auto lower = ledger.store.compensation<int>("lower", [](int) {});
        ledger.advance(3);
        const troupe::Role<> hoist{"hoist"};
        const auto lift = [&](troupe::Act& act) {
          act.on_undo(lower, 7);
          ledger.advance();
          ledger.store.backup(backup.path);
        };
        troupe::define("lift").role(hoist, lift).build().play(hoist);
        EXPECT_THAT(files_beside(backup.path), ElementsAre(Key("cell.store")));
        EXPECT_THAT(listing_of(backup.path),
                    testing::IsSupersetOf({"count 0=3", "lift() lower[7]"}));
      },
      2);
}

// The copy is held at its first write, and meanwhile the log grows past the length of a checkpoint.
TEST(Backup, HoldsUpNeitherCommitsNorItsCallersWorker) {
  REQUIRE_FIBERS();
  const Place place;
  const Place backup;
  std::atomic<bool> is_armed{false};
  troupe::Semaphore copying{false};
  troupe::Semaphore committed{false};
  const auto hold_the_copy = [&](FaultyDisk::Call call) {
    if (call == FaultyDisk::Call::open && is_armed.exchange(false)) {
      copying.release();
      committed.acquire();
    }
    return SQLITE_OK;
  };
  const FaultyDisk disk{hold_the_copy, FaultyDisk::PowerCuts::ignored};
  Ledger ledger{place.path};
  ledger.advance(10);
  const std::vector<std::string> before = after_a_crash(place.path);
  is_armed = true;
  troupe::Runtime runtime{{.threads = 1}};
  const troupe::Player keeper = runtime.spawn("keeper", [&] { ledger.store.backup(backup.path); });
  const troupe::Player clerk = runtime.spawn("clerk", [&] {
    copying.acquire();
    ledger.advance(60, 100'000);
    committed.release();
  });
  keeper.join();
  clerk.join();
  EXPECT_TRUE(listing_of(backup.path) == before);
  ledger.store.backup(backup.path);
  EXPECT_EQ(Ledger{backup.path}.count.value(), 70);
}

TEST(Backup, ReplacesOnlyAClosedStore) {
  const Place place;
  const Place other;
  Ledger ledger{place.path};
  const std::string notes = place.folder.write("notes", "not a store");
  const auto refusal = [&](const std::string& path) {
    return message_from<troupe::StorageError>([&] { ledger.store.backup(path); });
  };
  const auto before = files_beside(place.path).size();
  EXPECT_THAT(refusal(notes), HasSubstr("is not a store, so a backup will not replace it"));
  EXPECT_THAT(refusal(place.path), HasSubstr("is the store's own"));
  EXPECT_THAT(refusal(place.path + "-wal"), HasSubstr("is the store's own"));
  EXPECT_THAT(refusal(place.folder.path("no/such")), HasSubstr("No such file or directory"));
  killed_after(1).put_at(other.path);
  EXPECT_THAT(refusal(other.path), HasSubstr("has a log beside it"));
  const Ledger open{other.path};
  EXPECT_THAT(refusal(other.path), HasSubstr("is already open"));
  EXPECT_EQ(files_beside(place.path).size(), before);
  EXPECT_EQ(read_file(notes), "not a store");
  ledger.advance();
}

TEST(Backup, OfAStoreThatWasLostAndBeganAgainKeepsTheGoodOne) {
  const CapturedLog log;
  const Place place;
  const Place backup;
  Ledger{backup.path}.advance(9);
  const Ledger ledger{place.path};
  ledger.store.backup(backup.path);
  ledger.store.backup(backup.path);
  EXPECT_THAT(files_beside(backup.path),
              ElementsAre(Key("cell.store"), Key("cell.store-replaced")));
  EXPECT_EQ(Ledger{backup.path + "-replaced"}.count.value(), 9);
  EXPECT_THAT(log.lines(), ElementsAre(HasSubstr("so it is kept as")));
}

TEST(Backup, ThatFailsAtAnyCallLeavesTheLastOneAndTheStoreGoesOn) {
  const Place place;
  const Place backup;
  std::atomic<int> calls_left{-1};
  const FaultyDisk disk{
      [&](FaultyDisk::Call) { return calls_left-- == 0 ? SQLITE_IOERR : SQLITE_OK; },
      FaultyDisk::PowerCuts::ignored};
  Ledger ledger{place.path};
  ledger.store.backup(backup.path);
  int failures = 0;
  for (int call = 0; calls_left < 0; ++call) {
    const std::vector<std::string> last = listing_of(backup.path);
    ledger.advance();
    calls_left = call;
    bool has_failed = false;
    try {
      ledger.store.backup(backup.path);
    } catch (const troupe::StorageError&) {
      has_failed = true;
    }
    const int left = calls_left.exchange(-1);
    EXPECT_TRUE(listing_of(backup.path) == (has_failed ? last : after_a_crash(place.path)));
    failures += has_failed ? 1 : 0;
    if (left >= 0) break;
  }
  EXPECT_GT(failures, 10);
  EXPECT_THAT(files_beside(backup.path), ElementsAre(Key("cell.store")));
}

TEST(Backup, OfAFileThatWasDamagedWhileOpenIsRefused) {
  const Place place;
  const Place backup;
  Ledger{place.path}.advance(30);
  const Ledger ledger{place.path};
  std::fstream{place.path, std::ios::in | std::ios::out | std::ios::binary}
      .seekp(static_cast<std::streamoff>(read_file(place.path).rfind("30....")))
      .put('4');
  EXPECT_THAT(message_from<troupe::StorageError>([&] { ledger.store.backup(backup.path); }),
              HasSubstr("is damaged"));
  EXPECT_THAT(files_beside(backup.path), testing::IsEmpty());
}

TEST(Backup, OfAClosedStoreTakesItsLogAndItsModeAndChangesNothing) {
  const Place place;
  const Place backup;
  const StoreFiles files = killed_after(5);
  files.put_at(place.path);
  constexpr fs::perms owner_only = fs::perms::owner_read | fs::perms::owner_write;
  fs::permissions(place.path, owner_only);
  troupe::backup_store(place.path, backup.path);
  EXPECT_TRUE(StoreFiles::at(place.path) == files);
  EXPECT_EQ(listing_of(backup.path), listing_of(place.path));
  EXPECT_EQ(fs::status(backup.path).permissions(), owner_only);
}

TEST(Backup, WithItsArgumentsSwappedDoesNotReplaceTheStore) {
  const Place place;
  const Place old;
  Ledger{place.path}.advance();
  troupe::backup_store(place.path, old.path);
  Ledger{place.path}.advance();
  EXPECT_THAT(
      message_from<troupe::StorageError>([&] { troupe::backup_store(old.path, place.path); }),
      HasSubstr("check the order"));
  EXPECT_EQ(Ledger{place.path}.count.value(), 2);
  const Crashed released{CHECKOUT "/tests/production_cell/version1/cell.store"};
  EXPECT_THROW(troupe::backup_store(old.path, released.path), troupe::StorageError);
}

TEST(Restore, ByCopyingOverAStoreThatCrashedAsItWasMadeLosesNothing) {
  const Place backup;
  Ledger{backup.path}.advance(2);
  const Place place;
  std::vector<std::unique_ptr<Crashed>> crashes;
  {
    const FaultyDisk disk{[&](FaultyDisk::Call) {
      crashes.push_back(std::make_unique<Crashed>(place.path));
      return SQLITE_OK;
    }};
    const troupe::Store store{place.path};
  }
  const QuickDisk disk;
  int with_a_journal = 0;
  for (const std::unique_ptr<Crashed>& crashed : crashes) {
    with_a_journal += fs::exists(crashed->path + "-journal") ? 1 : 0;
    fs::copy_file(backup.path, crashed->path, fs::copy_options::overwrite_existing);
    EXPECT_EQ(Ledger{crashed->path}.count.value(), 2);
  }
  EXPECT_GT(with_a_journal, 5);
}

TEST(Restore, SetsTheStoreAndItsLogAside) {
  const Place place;
  const Place backup;
  Ledger{backup.path}.advance(2);
  EXPECT_EQ(troupe::restore_store(backup.path, place.path), "");
  for (const char* const suffix : {"-replaced", "-replaced-2"}) {
    const StoreFiles crashed = killed_after(9);
    crashed.put_at(place.path);
    const std::string kept = troupe::restore_store(backup.path, place.path);
    EXPECT_EQ(kept, fs::canonical(place.path).string() + suffix);
    EXPECT_TRUE(StoreFiles::at(kept) == crashed);
    EXPECT_EQ(Ledger{place.path}.count.value(), 2);
  }
  StoreFiles{std::nullopt, killed_after(9).log}.put_at(place.path);
  troupe::restore_store(backup.path, place.path);
  EXPECT_EQ(Ledger{place.path}.count.value(), 2);
}

TEST(Restore, ChangesNothingIfTheBackupIsDamagedOrTheStoreIsOpen) {
  const Place place;
  const Place backup;
  const auto refusal = [&] {
    const auto before = files_beside(place.path);
    std::string why =
        message_from<troupe::StorageError>([&] { troupe::restore_store(backup.path, place.path); });
    EXPECT_TRUE(files_beside(place.path) == before);
    return why;
  };
  Ledger{backup.path}.advance(2);
  std::optional<Ledger> ledger{place.path};
  EXPECT_THAT(refusal(), HasSubstr("is already open"));
  ledger.reset();
  fs::resize_file(backup.path, fs::file_size(backup.path) - page_size);
  EXPECT_THAT(refusal(), HasSubstr("is damaged"));
}

}  // namespace
