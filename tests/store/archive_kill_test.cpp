#include <csignal>
#include <random>

#include "archive.hpp"
#include "ledger.hpp"
#include "support/count.hpp"
#include "support/process.hpp"

namespace {

using namespace support;

// The latest number on each kind of line that the archivist prints.
struct Said {
  int committed = 0;
  std::optional<int> backed_up;
  bool is_upgrading = false;
};

void kill_archivist(const std::string& path, const std::string& backup, std::mt19937& random,
                    Said& said) {
  Process archivist{{PROGRAMS "/archivist", path, backup}};
  std::string output;
  for (auto lines = random() % 2 == 0 ? 1 : 1 + random() % 20; lines > 0; --lines)
    output += archivist.read_line().value_or("") + "\n";
  std::this_thread::sleep_for(std::chrono::microseconds{random() % 20'000});
  archivist.signal(SIGKILL);
  const Process::Result result = archivist.finish();
  EXPECT_EQ(result.status, -SIGKILL);
  EXPECT_EQ(result.err, "");
  std::istringstream lines{output + result.out};
  for (int subject = 0, number = 0; lines >> subject >> number;) {
    if (subject == 0) said.committed = number;
    if (subject == 1) said.backed_up = number;
    if (subject == 2) said.is_upgrading = number == 1;
  }
}

// Looks at a copy, so that the next life has to recover for itself. Returns the count.
int audit_archive(const std::string& path, const std::vector<std::string>& released) {
  const QuickDisk disk;
  const Crashed copy{path};
  EXPECT_THAT(listing_of(copy.path), testing::IsSupersetOf(released));
  const Archive<int> archive{copy.path};
  const int count = archive.count.get();
  std::vector<std::pair<int, int>> shelf;
  std::vector<int> belt;
  for (int item = 0; item < Archive<int>::items; ++item) {
    shelf.emplace_back(item, count);
    belt.push_back(count + item);
  }
  EXPECT_EQ(archive.shelf.scan(), shelf);
  EXPECT_EQ(archive.belt.committed(), belt);
  EXPECT_EQ(archive.store.unfinished_runs().back().compensations.at(0).arguments, R"(["upper"])");
  return count;
}

TEST(Kill, DuringMigrationsUpgradesAndBackupsLosesNothing) {
  const Crashed first_release{CHECKOUT "/tests/store/version1/cell.store"};
  std::vector<std::string> released = listing_of(first_release.path);
  released.pop_back();  // The unfinished run, whose argument changes its type.
  std::mt19937 random{1};
  int upgrading = 0;
  const int kills = count_from("TROUPE_KILLS", 50);
  for (int left = kills; left > 0;) {
    const Crashed store{first_release.path};
    const Place backup;
    Said said;
    for (int life = 0; life < 5 && left > 0; ++life, --left) {
      kill_archivist(store.path, backup.path, random, said);
      upgrading += said.is_upgrading ? 1 : 0;
      const int count = audit_archive(store.path, released);
      EXPECT_THAT(count - said.committed, testing::AnyOf(0, 1));
      said.committed = count;
      if (said.backed_up || std::filesystem::exists(backup.path)) {
        EXPECT_GE(audit_archive(backup.path, released), said.backed_up.value_or(0));
      }
      ASSERT_FALSE(HasFailure());
    }
  }
  std::cout << upgrading << " kills came while it opened and upgraded, and " << kills - upgrading
            << " while it committed, backed up and closed\n";
  EXPECT_GT(upgrading, 0);
  EXPECT_LT(upgrading, kills);
}

}  // namespace
