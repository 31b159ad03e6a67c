#include <sstream>

#include "support/worlds.hpp"

namespace {

using namespace support;

// An event is such as "1wx=5?": transaction 1 calls write. The operations are b, r, w, e and a.
// The last letter is ? for a call, ! for a conflict, or . for a return; with none, it is a call and
// its return.
std::string blame_for(const std::string& events) {
  using Event = troupe::testing::DatabaseEvent;
  troupe::testing::DatabaseMonitor monitor;
  monitor.initially("i", "0");
  std::istringstream words{events};
  for (std::string word; words >> word;) {
    Event event{.operation = static_cast<Event::Operation>(std::string_view{"brwea"}.find(word[1])),
                .transaction = static_cast<std::uint64_t>(word[0] - '0'),
                .key = word.substr(2, 1)};
    if (word.size() > 4) event.value = word.substr(4, 1);
    if (word.back() != '.' && word.back() != '!') monitor.observe(event);
    event.phase = word.back() == '!' ? Event::Phase::conflict : Event::Phase::done;
    if (word.back() != '?') monitor.observe(event);
  }
  monitor.finish();
  const auto breach = monitor.breach();
  return breach ? breach->culprit + ": " + breach->rule.substr(0, breach->rule.find(" (")) : "";
}

TEST(DatabaseMonitor, AcceptsWhatTheInterfaceAllows) {
  for (const char* events : {"1b 1ri=0 1wx=1 1e 2b 2rx=1 2a", "1b 2b 1rx 2wx=1? 2w! 1e",
                             "1b 2b 1wx=1 1e 2rx? 2r!", "1b 2b 1wx=1 2rx=1 1e? 2e 1e."}) {
    EXPECT_EQ(blame_for(events), "") << events;
  }
}

TEST(DatabaseMonitor, BlamesTheApplicationForMisuse) {
  EXPECT_EQ(blame_for("1b 1e 1b"), "the application: a transaction begins once");
  EXPECT_EQ(blame_for("1b 1e 1rx"),
            "the application: a transaction is used only between its beginning and its end");
  EXPECT_EQ(blame_for("1b 1rx? 1e?"), "the application: a transaction makes one call at a time");
  EXPECT_EQ(blame_for("1b 2b 1wx=1 2rx?"),
            "the application: every transaction is ended or aborted");
}

TEST(DatabaseMonitor, BlamesTheDatabaseForEachBrokenPromise) {
  EXPECT_EQ(blame_for("1b 1rx? 1w."), "the database: only a call that is outstanding returns");
  EXPECT_EQ(blame_for("1b 1rx?"), "the database: every call returns");
  EXPECT_EQ(blame_for("1b 2b 1rx 2rx 1wx=1 2wx=2 1e 2e"),
            "the database: committed transactions are serializable");
  for (const char* events : {"1b 2b 1wx=1 2wy=1? 2w!", "1b 1wx=1 1e 2b 2wx=2 2e? 2e!"}) {
    EXPECT_EQ(blame_for(events),
              "the database: a transaction is aborted only if it overlapped another on an object");
  }
}

}  // namespace
