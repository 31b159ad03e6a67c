#include <algorithm>
#include <iostream>
#include <random>

#include "ledger.hpp"
#include "support/captured_log.hpp"
#include "support/count.hpp"

namespace {

using namespace support;
using Bytes = std::optional<std::string>;

// One store's past: its files and contents at each moment, the last of which is now.
struct Past {
  void note(const std::string& path) {
    files.push_back(StoreFiles::at(path));
    contents.push_back(after_a_crash(path));
  }
  void advance(Ledger& ledger, const std::string& path, int commits) {
    for (; commits > 0; --commits) {
      ledger.advance();
      note(path);
    }
  }

  std::vector<StoreFiles> files;
  std::vector<std::vector<std::string>> contents;
  std::vector<StoreFiles> strangers;  // Of a copy that went its own way, and of another store.
};

enum class Ending : std::uint8_t { young_and_killed, killed, killed_after_a_checkpoint, closed };

Past live_until(Ending ending) {
  const Place place;
  Past past;
  past.strangers.push_back(killed_after(25));
  std::optional<Ledger> ledger{place.path};
  if (ending != Ending::young_and_killed) {
    ledger->advance(40);
    ledger.reset();
    past.note(place.path);
    ledger.emplace(place.path);
  }
  past.advance(*ledger, place.path, 4);
  const Crashed copy{place.path};
  Ledger fork{copy.path};
  fork.advance(30, 200);
  past.strangers.push_back(StoreFiles::at(copy.path));
  // The log begins again after 1,000 frames.
  if (ending == Ending::killed_after_a_checkpoint) ledger->advance(45, 100'000);
  past.advance(*ledger, place.path, 12);
  if (ending != Ending::closed) return past;
  ledger.reset();
  past.note(place.path);
  return past;
}

class Vandal {
 public:
  Vandal(const Past& past, unsigned seed) : past_{past}, random_{seed} {}

  // Never just as the store once was, since nothing could tell that from a store that stopped then.
  StoreFiles damaged() {
    for (;;) {
      StoreFiles files = changed();
      if (std::ranges::find(past_.files, files) == past_.files.end()) return files;
    }
  }

 private:
  StoreFiles changed() {
    StoreFiles files = past_.files.back();
    if (below(40) == 0) return {files.log, files.main};
    if (below(10) == 0) {
      spoil(files.main);
      spoil(files.log);
      return files;
    }
    Bytes StoreFiles::* const which = below(5) < 2 ? &StoreFiles::main : &StoreFiles::log;
    Bytes& bytes = files.*which;
    switch (bytes ? below(12) : 0) {
      case 0: bytes = past_.files.at(below(past_.files.size() - 1)).*which; break;
      case 1: bytes = past_.strangers.at(below(past_.strangers.size())).*which; break;
      case 2: bytes.reset(); break;
      case 3: cut_to(bytes, below(size_of(bytes))); break;
      case 4: cut_to(bytes, start_of_a_block(which, bytes)); break;
      case 5: copy_a_block(which, bytes); break;
      default: spoil(bytes);
    }
    return files;
  }

  std::size_t below(std::size_t limit) { return random_() % limit; }

  static std::size_t block_size(Bytes StoreFiles::* which) {
    return which == &StoreFiles::log ? frame_size : page_size;
  }
  std::size_t start_of_a_block(Bytes StoreFiles::* which, const Bytes& bytes) {
    const std::size_t header = which == &StoreFiles::log ? log_header_size : 0;
    return header + below(size_of(bytes) / block_size(which)) * block_size(which);
  }

  // As a disk does that writes to the wrong place, or that drops a write.
  void copy_a_block(Bytes StoreFiles::* which, Bytes& bytes) {
    const std::size_t to = start_of_a_block(which, bytes);
    const bool is_stale = below(2) == 0;
    const Bytes from = is_stale ? past_.files.front().*which : bytes;
    const std::size_t offset = is_stale ? to : start_of_a_block(which, bytes);
    if (bytes && from && offset + block_size(which) <= from->size())
      bytes->replace(to, block_size(which), *from, offset, block_size(which));
  }

  void spoil(Bytes& bytes) {
    if (!bytes) return;
    // Headers, the seal and the newest frames are a small part of the bytes, and matter most.
    const std::array<std::size_t, 4> reaches{128, 3 * page_size, 80 * frame_size, bytes->size()};
    const std::size_t offset = below(std::min(bytes->size(), reaches.at(below(reaches.size()))));
    const std::size_t kind = below(4);
    if (kind < 2) return flip_bit(bytes, offset, static_cast<unsigned>(below(8)));
    const std::size_t end = std::min(bytes->size(), offset + 1 + below(page_size));
    for (std::size_t each = offset; each < end; ++each)
      bytes->at(each) = kind == 2 ? '\0' : static_cast<char>(random_());
  }

  const Past& past_;
  std::mt19937 random_;
};

// Whether the log has all that it had before the last write, and so differs only within that.
bool is_only_torn(const StoreFiles& files, const Past& past) {
  const Bytes& now = past.files.back().log;
  const Bytes& before = past.files.at(past.files.size() - 2).log;
  if (!now || !before || !files.log) return false;
  const auto unchanged = std::ranges::mismatch(*now, *before).in1 - now->begin();
  const std::size_t frames = (static_cast<std::size_t>(unchanged) - log_header_size) / frame_size;
  return files.log != now && files.log->starts_with(std::string_view{*now}.substr(
                                 0, log_header_size + frames * frame_size));
}

struct Tally {
  int whole = 0;
  int torn = 0;
  int refused = 0;
  int salvaged_whole = 0;
  int salvaged_in_part = 0;
};

// A salvage that says that nothing is lost must be right, and any other must open.
void expect_honest_salvage(const StoreFiles& files, const Past& past, Tally& tally) {
  const Place place;
  const std::string saved = place.folder.path("saved");
  files.put_at(place.path);
  std::vector<std::string> losses;
  try {
    losses = troupe::salvage_store(place.path, saved);
  } catch (const troupe::StorageError&) {
    EXPECT_FALSE(std::filesystem::exists(saved));
    return;
  }
  EXPECT_TRUE(StoreFiles::at(place.path) == files);
  const std::vector<std::string> found = listing_of(saved);
  ++(losses.empty() ? tally.salvaged_whole : tally.salvaged_in_part);
  if (losses.empty()) {
    EXPECT_TRUE(found == past.contents.back());
  }
}

void expect_all_or_refusal(const StoreFiles& files, const Past& past, Tally& tally) {
  const Place place;
  files.put_at(place.path);
  try {
    const troupe::Store store{place.path, {.must_exist = true}};
  } catch (const troupe::StorageError& error) {
    EXPECT_THAT(error.what(), testing::StartsWith(place.path));
    EXPECT_TRUE(StoreFiles::at(place.path) == files) << error.what();
    if (++tally.refused % 4 == 0) expect_honest_salvage(files, past, tally);
    return;
  }
  const std::vector<std::string> found = listing_of(place.path);
  const bool is_whole = found == past.contents.back();
  ++(is_whole ? tally.whole : tally.torn);
  EXPECT_TRUE(is_whole ||
              (is_only_torn(files, past) && found == past.contents.at(past.contents.size() - 2)));
  EXPECT_NO_THROW(Ledger{place.path}.advance());
}

struct Share {
  const char* name;
  Ending ending;
  int percent;
};

class RandomDamage : public testing::TestWithParam<Share> {};

TEST_P(RandomDamage, GivesEveryAcknowledgedCommitOrARefusal) {
  const CapturedLog quiet;
  const QuickDisk disk;
  const Past past = live_until(GetParam().ending);
  Vandal vandal{past, 1};
  Tally tally;
  // ThreadSanitizer is slow, and has nothing to find here.
  const int ways =
      count_from("TROUPE_DAMAGES", has_fibers ? 10'000 : 200) * GetParam().percent / 100;
  for (int way = 0; way < ways && !HasFailure(); ++way) {
    SCOPED_TRACE(way);
    expect_all_or_refusal(vandal.damaged(), past, tally);
  }
  std::cout << tally.whole << " opened whole, " << tally.torn << " without a torn last write, and "
            << tally.refused << " were refused; of those tried, " << tally.salvaged_whole
            << " were salvaged whole and " << tally.salvaged_in_part << " in part\n";
  EXPECT_GT(tally.refused, ways / 5);
  EXPECT_GE(tally.whole, ways / 20);
}

INSTANTIATE_TEST_SUITE_P(ToAStore, RandomDamage,
                         testing::Values(Share{"YoungAndKilled", Ending::young_and_killed, 30},
                                         Share{"Killed", Ending::killed, 47},
                                         Share{"KilledAfterACheckpoint",
                                               Ending::killed_after_a_checkpoint, 3},
                                         Share{"Closed", Ending::closed, 20}),
                         [](const auto& test) { return test.param.name; });

}  // namespace
