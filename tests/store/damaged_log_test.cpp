#include "ledger.hpp"
#include "support/captured_log.hpp"

namespace {

using namespace support;
using testing::AllOf;
using testing::HasSubstr;

class DamagedLog : public testing::Test {
 protected:
  // Why the files do not open. Nothing may change them, and `verify_store` must say the same.
  [[nodiscard]] std::string refusal_of(const StoreFiles& files) const {
    files.put_at(place_.path);
    std::string why =
        message_from<troupe::StorageError>([&] { const troupe::Store store{place_.path}; });
    EXPECT_EQ(troupe::verify_store(place_.path).damage, why);
    EXPECT_TRUE(StoreFiles::at(place_.path) == files);
    return why;
  }

  [[nodiscard]] std::int64_t commits_in(const StoreFiles& files) const {
    files.put_at(place_.path);
    return Ledger{place_.path}.count.value();
  }

 private:
  QuickDisk disk_;
  Place place_;
};

TEST_F(DamagedLog, ABitInTheMiddleIsRefusedByItsFrame) {
  StoreFiles files = killed_after(200);
  flip_bit(files.log, log_header_size + 299 * frame_size + 1000);
  EXPECT_THAT(refusal_of(files), AllOf(HasSubstr("cell.store-wal is damaged at frame 300 of "),
                                       HasSubstr(" of 201"), HasSubstr("troupe store salvage")));
}

TEST_F(DamagedLog, AnyBitOfTheHeaderIsRefusedEvenWithOneCommitBehindIt) {
  const Place place;
  static_cast<void>(Ledger{place.path});
  Ledger ledger{place.path};
  ledger.advance();
  for (std::size_t offset = 0; offset < log_header_size; ++offset) {
    StoreFiles files = StoreFiles::at(place.path);
    flip_bit(files.log, offset, offset % 8);
    EXPECT_THAT(refusal_of(files), HasSubstr("has a damaged header"));
  }
}

TEST_F(DamagedLog, TheFileOfAnOpenStoreIsRefusedWithoutIt) {
  for (const int commits : {0, 200}) {
    StoreFiles files = killed_after(commits);
    cut_to(files.log, 0);
    EXPECT_THAT(refusal_of(files), HasSubstr("cell.store-wal is cut short"));
    files.log.reset();
    EXPECT_THAT(refusal_of(files), HasSubstr("is incomplete without its log"));
  }
}

TEST_F(DamagedLog, IsMissedEvenIfAPartOfTheSealIsDamagedToo) {
  for (const std::size_t sector : {13U, 14U, 15U}) {
    StoreFiles files{killed_after(5).main, std::nullopt};
    flip_bit(files.main, 512 * sector + 9);
    EXPECT_THAT(refusal_of(files), HasSubstr(" log "));
  }
}

TEST_F(DamagedLog, OneThatEndsAtAnEarlierCommitIsRefused) {
  const Place place;
  Ledger ledger{place.path};
  ledger.advance(10);
  const StoreFiles earlier = StoreFiles::at(place.path);
  ledger.advance(2);
  EXPECT_THAT(refusal_of({StoreFiles::at(place.path).main, earlier.log}),
              HasSubstr("ends after write 11, but 13 were acknowledged"));
}

TEST_F(DamagedLog, ABackupOrACopyIsRefusedBesideTheLogOfACrash) {
  const Place place;
  const Place backup;
  Ledger{place.path}.advance();
  const StoreFiles copy = StoreFiles::at(place.path);
  Ledger ledger{place.path};
  ledger.advance();
  ledger.store.backup(backup.path);
  ledger.advance();
  for (const StoreFiles& old : {copy, StoreFiles::at(backup.path)}) {
    EXPECT_THAT(
        refusal_of({old.main, StoreFiles::at(place.path).log}),
        AllOf(HasSubstr("does not belong with the log"), HasSubstr("troupe store restore")));
  }
}

TEST_F(DamagedLog, ATornWriteThatWasNeverAcknowledgedOpensInSilence) {
  const CapturedLog log;
  const Place place;
  Ledger ledger{place.path};
  ledger.advance(20);
  const StoreFiles before = StoreFiles::at(place.path);
  ledger.advance();
  const StoreFiles after = StoreFiles::at(place.path);
  for (std::size_t size = size_of(before.log); size < size_of(after.log); size += 1031) {
    StoreFiles cut{before.main, after.log};
    cut_to(cut.log, size);
    EXPECT_EQ(commits_in(cut), 20);
    // Sectors may reach the disk in any order.
    StoreFiles holed{before.main, after.log};
    flip_bit(holed.log, size);
    EXPECT_EQ(commits_in(holed), 20);
  }
  EXPECT_THAT(log.lines(), testing::IsEmpty());
}

TEST_F(DamagedLog, ATornWriteThatWasAcknowledgedOpensAndIsReported) {
  const CapturedLog log;
  StoreFiles files = killed_after(20);
  cut_to(files.log, size_of(files.log) - 100);
  const Place place;
  files.put_at(place.path);
  EXPECT_THAT(troupe::verify_store(place.path).warning, HasSubstr("its commits are lost"));
  Ledger{place.path}.advance();
  EXPECT_EQ(Ledger{place.path}.count.value(), 20);
  EXPECT_THAT(log.lines(), testing::ElementsAre(HasSubstr("the last write is torn")));
}

// The count of acknowledged writes is not synced, so a power cut may leave it far behind.
TEST_F(DamagedLog, IsRefusedAfterAPowerCutToo) {
  const Place place;
  Ledger ledger{place.path};
  const StoreFiles first = StoreFiles::at(place.path);
  ledger.advance(10);
  const std::size_t start_of_last = size_of(StoreFiles::at(place.path).log);
  ledger.advance();
  const StoreFiles whole{first.main, StoreFiles::at(place.path).log};
  EXPECT_EQ(commits_in(whole), 11);
  // Each field of the frame's header, and its page.
  for (std::size_t frame = log_header_size; frame < start_of_last; frame += frame_size) {
    for (const std::size_t offset : {3U, 7U, 9U, 20U, 2000U}) {
      StoreFiles files = whole;
      flip_bit(files.log, frame + offset);
      EXPECT_THAT(refusal_of(files), HasSubstr("is damaged at frame"));
    }
  }
  EXPECT_THAT(refusal_of({whole.main, std::nullopt}), HasSubstr("without its log"));
  EXPECT_THAT(refusal_of({whole.main, std::string(size_of(whole.log), '\0')}),
              HasSubstr("has a damaged header"));
}

TEST_F(DamagedLog, OfVersionOneIsRefusedWhenLaterWritesFollow) {
  const StoreFiles whole = StoreFiles::at(CHECKOUT "/tests/store/version1/cell.store");
  for (const std::size_t offset : {std::size_t{17}, log_header_size + 500}) {
    StoreFiles files = whole;
    flip_bit(files.log, offset);
    EXPECT_THAT(refusal_of(files), HasSubstr("and later writes follow"));
  }
  EXPECT_THAT(refusal_of({whole.main, killed_after(1).log}), HasSubstr("does not belong"));
  EXPECT_THAT(refusal_of({killed_after(1).main, whole.log}), HasSubstr("does not belong"));
}

}  // namespace
