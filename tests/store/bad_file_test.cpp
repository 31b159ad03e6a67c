#include <sqlite3.h>

#include "files.hpp"

namespace {

using namespace support;
using testing::HasSubstr;

void make_store(const std::string& path) {
  troupe::Store store{path};
  troupe::Map<int, std::string> map{"map"};
  store.attach(map);
  troupe::atomically([&] {
    for (int i = 0; i < 200; ++i) map.put(i, "value " + std::to_string(i) + std::string(50, '.'));
  });
}

void run_sql(const std::string& path, const char* sql) {
  sqlite3* database = nullptr;
  EXPECT_EQ(sqlite3_open(path.c_str(), &database), SQLITE_OK);
  EXPECT_EQ(sqlite3_exec(database, sql, nullptr, nullptr, nullptr), SQLITE_OK);
  sqlite3_close(database);
}

void expect_refused_and_untouched(const std::string& path, const std::string& why) {
  const auto before = files_beside(path);
  for (const Program& open :
       std::vector<Program>{[&] { const troupe::Store store{path}; },
                            [&] { static_cast<void>(troupe::inspect_store(path)); }}) {
    EXPECT_THAT(message_from<troupe::StorageError>(open),
                testing::AllOf(testing::StartsWith(path), HasSubstr(why)));
    EXPECT_TRUE(files_beside(path) == before);
  }
}

TEST(BadStore, AFileOfAnotherKind) {
  const Scratch folder;
  expect_refused_and_untouched(folder.write("notes", "not a store"), "is not a Troupe store");
  std::filesystem::create_directory(folder.path("folder"));
  expect_refused_and_untouched(folder.path("folder"), "the file");
  EXPECT_THAT(message_from<troupe::StorageError>(
                  [&] { const troupe::Store store{folder.path("no/such")}; }),
              HasSubstr("No such file or directory"));
  EXPECT_THROW(static_cast<void>(troupe::inspect_store(folder.path("absent"))),
               troupe::StorageError);
  EXPECT_FALSE(std::filesystem::exists(folder.path("absent")));
}

TEST(BadStore, SomeoneElsesSqliteFile) {
  const Place place;
  run_sql(place.path,
          "PRAGMA journal_mode = WAL; CREATE TABLE records (a); INSERT INTO records VALUES (1)");
  expect_refused_and_untouched(place.path, "is an SQLite database, but not a Troupe store");
}

TEST(BadStore, ANewerFormat) {
  const Place place;
  make_store(place.path);
  run_sql(place.path, "PRAGMA user_version = 3");
  expect_refused_and_untouched(place.path,
                               "has format version 3, but this Troupe reads up to version 2");
}

TEST(BadStore, OneThatIsOpen) {
  const Place place;
  const troupe::Store store{place.path};
  expect_refused_and_untouched(place.path, "is already open");
}

TEST(BadStore, ALogWithoutItsFile) {
  const Place place;
  static_cast<void>(place.folder.write("cell.store-wal", "commits"));
  expect_refused_and_untouched(place.path, "put the file back");
  const Place link;
  std::filesystem::create_symlink(place.path, link.path);
  expect_refused_and_untouched(link.path, "put the file back");
  EXPECT_EQ(files_beside(place.path).size(), 1);
}

TEST(BadStore, OneThatMustExistAndDoesNot) {
  const Place place;
  const auto refusal = [&] {
    return message_from<troupe::StorageError>(
        [&] { const troupe::Store store{place.path, {.must_exist = true}}; });
  };
  EXPECT_THAT(refusal(), HasSubstr("is missing, and the store must exist"));
  EXPECT_THAT(files_beside(place.path), testing::IsEmpty());
  static_cast<void>(place.folder.write("cell.store", ""));
  EXPECT_THAT(refusal(), HasSubstr("is empty, and the store must exist"));
  EXPECT_EQ(read_file(place.path), "");

  make_store(place.path);
  EXPECT_TRUE(troupe::Store(place.path, {.must_exist = true}).contains("map"));
}

TEST(BadStore, AFileCutShort) {
  const Place place;
  make_store(place.path);
  const std::string whole = read_file(place.path);
  for (const std::size_t size :
       {std::size_t{50}, std::size_t{4096}, whole.size() / 2, whole.size() - 1000}) {
    SCOPED_TRACE(size);
    expect_refused_and_untouched(place.folder.write("cell.store", whole.substr(0, size)),
                                 "is damaged");
  }
}

TEST(BadStore, AChangedByteIsRefusedOrChangesNothing) {
  const Place place;
  make_store(place.path);
  const std::string whole = read_file(place.path);
  const std::vector<std::string> right = listing(troupe::inspect_store(place.path));
  int refused = 0;
  for (std::size_t offset = 0; offset < whole.size();
       offset += offset % 4096 < 16 || offset < 120 ? 1 : 97) {
    SCOPED_TRACE(offset);
    std::string bytes = whole;
    bytes[offset] = static_cast<char>(bytes[offset] ^ (1 << (offset % 7)));
    static_cast<void>(place.folder.write("cell.store", bytes));
    try {
      EXPECT_TRUE(listing(troupe::inspect_store(place.path)) == right);
    } catch (const troupe::StorageError&) {
      expect_refused_and_untouched(place.path, "the file");
      ++refused;
    }
  }
  EXPECT_GT(refused, 100);
}

TEST(BadStore, AnObjectReopenedAsAnotherTypeKeepsBothValues) {
  const Place place;
  make_store(place.path);
  const auto before = files_beside(place.path);
  {
    troupe::Store store{place.path};
    troupe::Map<int, int> map{"map"};
    map.put(1, 1);
    EXPECT_THAT(
        message_from<troupe::StorageError>([&] { store.attach(map); }),
        HasSubstr("\"map\" is stored as map<i32,string>, and cannot be opened as map<i32,i32>"));
    EXPECT_EQ(map.get(1), 1);
  }
  EXPECT_TRUE(files_beside(place.path) == before);
}

TEST(BadStore, InspectingACrashedStoreChangesNothing) {
  const Place place;
  troupe::Store store{place.path};
  troupe::Atomic<int> value{0, "value"};
  store.attach(value);
  value.set(1);
  const Crashed crashed{place.path};
  const auto before = files_beside(crashed.path);
  EXPECT_THAT(listing(troupe::inspect_store(crashed.path)), testing::ElementsAre("value 0=1"));
  EXPECT_EQ(before.size(), 2);
  EXPECT_TRUE(files_beside(crashed.path) == before);
}

}  // namespace
