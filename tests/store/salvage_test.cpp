#include "ledger.hpp"

namespace {

using namespace support;
using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

class Salvage : public testing::Test {
 protected:
  // Returns the losses. The damaged files must stay as they are, with nothing left beside them.
  std::vector<std::string> salvage(const StoreFiles& files) {
    files.put_at(damaged_.path);
    std::filesystem::remove(saved());
    std::vector<std::string> losses = troupe::salvage_store(damaged_.path, saved());
    EXPECT_TRUE(StoreFiles::at(damaged_.path) == files);
    EXPECT_EQ(files_beside(saved()).size(), 1);
    return losses;
  }
  [[nodiscard]] const std::string& saved() const { return saved_.path; }

 private:
  QuickDisk disk_;
  Place damaged_;
  Place saved_;
};

StoreFiles closed_after(int commits) {
  const Place place;
  Ledger{place.path}.advance(commits);
  return StoreFiles::at(place.path);
}

std::size_t place_of(const std::string& text, const std::optional<std::string>& bytes) {
  return bytes.value_or("").rfind(text);
}

TEST_F(Salvage, GetsEverythingIfLaterWritesReplacedWhatIsDamaged) {
  const StoreFiles whole = killed_after(100);
  for (const std::size_t offset : {std::size_t{5}, place_of("30....", whole.log)}) {
    StoreFiles files = whole;
    flip_bit(files.log, offset);
    EXPECT_THAT(salvage(files), IsEmpty());
    EXPECT_EQ(Ledger{saved()}.count.value(), 100);
  }
}

TEST_F(Salvage, OtherwiseGoesBackToTheLastWholeStateAndCountsTheWritesSince) {
  const Place place;
  Ledger ledger{place.path};
  troupe::Atomic<std::string> recipe{"", "recipe"};
  ledger.store.attach(recipe);
  ledger.advance(10);
  recipe.set(std::string(10'000, ' ') + "pepper" + std::string(10'000, ' '));
  ledger.advance(5);
  StoreFiles files = StoreFiles::at(place.path);
  flip_bit(files.log, place_of("pepper", files.log));
  EXPECT_THAT(salvage(files), ElementsAre(HasSubstr("The last 6 writes of 18 cannot be read")));
  EXPECT_EQ(Ledger{saved()}.count.value(), 10);
}

TEST_F(Salvage, SaysSoWhenTheLogIsMissingOrAnothers) {
  const Place place;
  Ledger{place.path}.advance(3);
  Ledger ledger{place.path};
  ledger.advance(4);
  StoreFiles files{StoreFiles::at(place.path).main, std::nullopt};
  EXPECT_THAT(salvage(files), ElementsAre(HasSubstr("The last 4 writes of 8"),
                                          HasSubstr("Nothing is left of the log")));
  EXPECT_EQ(Ledger{saved()}.count.value(), 3);
  files.log = killed_after(50).log;
  EXPECT_THAT(salvage(files), Contains(HasSubstr("The log is of another store")));
  EXPECT_EQ(Ledger{saved()}.count.value(), 3);
}

TEST_F(Salvage, NeedsNeitherTheFirstPageNorAYoungStoresFile) {
  StoreFiles files = closed_after(50);
  files.main = std::string(page_size, '\0') + files.main.value_or("").substr(page_size);
  EXPECT_THAT(salvage(files), IsEmpty());
  EXPECT_EQ(Ledger{saved()}.count.value(), 50);

  EXPECT_THAT(salvage({std::nullopt, killed_after(30).log}),
              Contains(HasSubstr("The seal is lost")));
  EXPECT_EQ(Ledger{saved()}.count.value(), 30);
}

TEST_F(Salvage, NamesTheObjectsThatHaveLostRecords) {
  const Place place;
  troupe::Queue<std::string> orders{"orders"};
  troupe::Atomic<std::string> recipe{"pepper", "recipe"};
  troupe::Atomic<int> forgotten{7, "forgotten"};
  for (const char* const order : {"first", "second", "third"}) orders.push(order);
  Ledger{place.path}.advance(50);
  troupe::Store{place.path}.attach_all(orders, recipe, forgotten);
  StoreFiles files = StoreFiles::at(place.path);
  for (const char* const text : {"pepper", "second", "atomic<i32>"})
    flip_bit(files.main, place_of(text, files.main));

  EXPECT_THAT(salvage(files),
              ElementsAre("\"orders\" has lost 1 record.",
                          "\"recipe\" has lost its value, and is left out.",
                          "The list of objects has lost 1 name.", HasSubstr("nameless object 7"),
                          HasSubstr("cannot be proved complete")));
  EXPECT_THAT(listing_of(saved()), Contains("nameless object 7 0=7"));
  Ledger ledger{saved()};
  EXPECT_EQ(ledger.count.value(), 50);
  troupe::Queue<std::string> left{"orders"};
  ledger.store.attach(left);
  EXPECT_EQ(left.pop(), "first");
  left.push("fourth");
  EXPECT_THAT(after_a_crash(saved()), Contains(R"(orders 1="third" 2="fourth")"));
}

StoreFiles without_pages_of(const std::vector<std::string>& texts, std::size_t note_size) {
  const Place place;
  Ledger{place.path}.advance(40, note_size);
  std::string bytes = read_file(place.path);
  for (const std::string& text : texts)
    bytes.replace(bytes.rfind(text) / page_size * page_size, page_size, page_size, '\0');
  return {bytes, std::nullopt};
}

TEST_F(Salvage, ReadsOnPastPagesThatAreGone) {
  EXPECT_THAT(salvage(without_pages_of({"15...."}, 300)),
              Contains("\"notes\" may have had more, on a page that cannot be read."));
  EXPECT_GE(Ledger{saved()}.notes.scan().size(), 40 - 13);  // A page holds no more than 13.
  EXPECT_EQ(Ledger{saved()}.count.value(), 40);

  EXPECT_THAT(salvage(without_pages_of({"15....", "28...."}, 3000)),
              Contains("\"notes\" has lost 2 records."));
  EXPECT_EQ(Ledger{saved()}.notes.scan().size(), 38);
}

TEST_F(Salvage, ReadsVersionOne) {
  const Crashed original{CHECKOUT "/tests/store/version1/cell.store"};
  StoreFiles files = StoreFiles::at(original.path);
  EXPECT_THAT(salvage(files), IsEmpty());
  EXPECT_EQ(listing_of(saved()), listing_of(original.path));
  flip_bit(files.log, log_header_size + 500);
  EXPECT_THAT(salvage(files), ElementsAre(HasSubstr("that follow the damage in the log are lost")));
  EXPECT_THAT(listing_of(saved()), Contains("stock 0=0"));

  constexpr std::size_t count_of_rows = page_size + 4;
  std::string shortened = files.main.value_or("");
  --shortened.at(count_of_rows);
  EXPECT_THAT(salvage({shortened, std::nullopt}), Contains(HasSubstr("cannot be proved complete")));
}

TEST_F(Salvage, ReplacesNothingAndNeedsAStoreThatIsClosed) {
  const Place place;
  const std::string notes = place.folder.write("notes", "not a store");
  const auto refusal = [](const std::string& from, const std::string& to) {
    return message_from<troupe::StorageError>(
        [&] { static_cast<void>(troupe::salvage_store(from, to)); });
  };
  EXPECT_THAT(refusal(notes, saved()), HasSubstr("is not a Troupe store"));
  EXPECT_THAT(refusal(place.path, saved()), HasSubstr("No such file"));
  const Ledger ledger{place.path};
  EXPECT_THAT(refusal(place.path, saved()), HasSubstr("is already open"));
  EXPECT_THAT(refusal(place.path, notes), HasSubstr("is already there"));
  EXPECT_EQ(read_file(notes), "not a store");
  EXPECT_THAT(files_beside(saved()), IsEmpty());
}

}  // namespace
