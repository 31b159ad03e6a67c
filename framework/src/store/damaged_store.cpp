#include "store/damaged_store.hpp"

#include <algorithm>

#include "store/file_header.hpp"
#include "store/new_store.hpp"
#include "text/wording.hpp"

namespace troupe::detail {

DamagedStore::DamagedStore(const FileName& name)
    : file_{PlainFile::open_locked_if_there(name, PlainFile::Access::read)},
      seal_{file_ ? Seal::in(*file_) : std::nullopt},
      own_stamp_{file_ ? Stamp::in(*file_) : std::nullopt},
      log_{real_path_of(name), page_size},
      version_{find_version(name)} {}

int DamagedStore::find_version(const FileName& name) const {
  const bool is_stamped = seal_ || own_stamp_ || !log_.stamps().empty();
  if (!file_ || file_->size() == 0) {
    if (is_stamped) return format_version;
    if (!file_) name.fail_system("opened", ENOENT);
    name.fail("is empty");
  }
  try {
    const int version = FileHeader::of(*file_).version;
    return seal_ ? format_version : version;
  } catch (const StoreDamage&) {
    return is_stamped ? format_version : 1;
  } catch (const StorageError&) {
    // With a seal, this is a newer format, of which nothing can be known.
    if (seal_ || own_stamp_ || !is_stamped) throw;
    return format_version;
  }
}

std::optional<LogFile::StampedWrite> DamagedStore::newest_in_log() const {
  if (seal_) return log_.newest_of(seal_->opening);
  const auto writes = [](const LogFile::StampedWrite& write) { return write.stamp.writes; };
  const auto newest = std::ranges::max_element(log_.stamps(), {}, writes);
  return newest != log_.stamps().end() ? std::optional{*newest} : std::nullopt;
}

bool DamagedStore::has_foreign_log() const {
  if (version_ == 1) return !log_.stamps().empty();
  const std::optional<Stamp>& committed = log_.committed_stamp();
  if (committed && seal_ && seal_->admits(*committed)) return false;
  return log_.committed_frames() > 0 && !newest_in_log();
}

// Newest first. A later image of a page replaces a damaged one, so the whole log may still do.
std::vector<DamagedStore::Candidate> DamagedStore::candidates() const {
  std::vector<Candidate> all{{0, own_stamp_ ? own_stamp_->writes : 0}};
  if (has_foreign_log()) return all;
  if (version_ == 1) return {{log_.committed_frames(), 0}};
  if (const std::optional<LogFile::StampedWrite> newest = newest_in_log()) {
    all.push_back({newest->frames, newest->stamp.writes});
    // The newest may be torn as well.
    for (const auto& [stamp, frames] : log_.stamps()) {
      if (stamp.writes + 1 == newest->stamp.writes && frames < newest->frames)
        all.push_back({frames, stamp.writes});
    }
  }
  if (const std::optional<Stamp>& committed = log_.committed_stamp())
    all.push_back({log_.committed_frames(), committed->writes});
  std::ranges::sort(all, [](const Candidate& one, const Candidate& other) {
    return one.writes != other.writes ? one.writes > other.writes : one.frames < other.frames;
  });
  return all;
}

DamagedStore::Remains DamagedStore::best_state(const PlainFile& scratch) const {
  std::optional<Remains> best;
  for (const Candidate& candidate : candidates()) {
    Remains remains = try_out(candidate, scratch);
    const bool is_whole = remains.is_whole;
    if (!best || is_whole) best = std::move(remains);
    if (is_whole) break;
  }
  Remains chosen = std::move(best).value_or(Remains{});
  chosen.losses = losses_after(chosen.writes);
  return chosen;
}

DamagedStore::Remains DamagedStore::try_out(const Candidate& candidate,
                                            const PlainFile& scratch) const {
  assemble(candidate.frames, scratch);
  Remains remains{ReadableRecords::in(scratch, version_), candidate.writes};
  if (version_ == 1) {
    remains.is_whole = !remains.records.has_gaps && remains.records.lost.empty();
  } else if (const std::optional<Stamp> stamp = Stamp::in(scratch)) {
    remains.writes = stamp->writes;
    remains.is_whole = stamp->digest == remains.records.digest;
  }
  return remains;
}

void DamagedStore::assemble(std::size_t frames, const PlainFile& scratch) const {
  // Every store of this format has the same first page, but for its size.
  scratch.resize(0);
  if (version_ > 1) create_in_place(scratch);
  std::string first_page = scratch.read(0, page_size);
  scratch.resize(0);

  constexpr std::size_t piece = std::size_t{1} << 20U;
  const std::uint64_t size = file_ ? file_->size() : 0;
  for (std::uint64_t offset = 0; file_ && offset < size; offset += piece)
    scratch.write(offset, file_->read(offset, piece));
  // A damaged page number must not make it huge. A file that is cut short may need this many.
  constexpr std::uint64_t most_pages_beyond = std::uint64_t{1} << 20U;
  const std::uint64_t last_page = size / page_size + log_.frames() + most_pages_beyond;
  for (std::size_t index = 0; index < frames; ++index) {
    const LogFile::Frame frame = log_.frame(index);
    if (frame.page_number == 0 || frame.page_number > last_page) continue;
    scratch.write(std::uint64_t{frame.page_number - 1} * page_size, frame.page);
  }

  // SQLite reads nothing from a file that is shorter than its header says, or than its tables.
  const std::uint64_t fewest_pages = version_ == 1 ? 2 : 6;
  const std::uint64_t pages = std::max(fewest_pages, (scratch.size() + page_size - 1) / page_size);
  scratch.resize(pages * page_size);
  if (version_ == 1) first_page = scratch.read(0, page_size);
  FileHeader::set_page_count(first_page, static_cast<std::uint32_t>(pages));
  scratch.write(0, first_page);
}

std::vector<std::string> DamagedStore::losses_after(std::uint64_t writes) const {
  std::vector<std::string> losses;
  if (has_foreign_log())
    losses.emplace_back("The log is of another store or another time, and is left out.");
  if (version_ == 1) {
    if (!has_foreign_log() && log_.frames() > 0 &&
        (log_.hidden_commits() > 0 || !log_.has_sound_header())) {
      losses.emplace_back("The writes that follow the damage in the log are lost.");
    }
    return losses;
  }
  const std::optional<LogFile::StampedWrite> newest = newest_in_log();
  // The newest in the log may never have been acknowledged.
  const std::uint64_t acknowledged =
      std::max({seal_ ? seal_->acknowledged : 0, own_stamp_ ? own_stamp_->writes : 0,
                newest ? newest->stamp.writes - 1 : 0});
  if (acknowledged > writes) {
    losses.push_back("The last " + text::counted(acknowledged - writes, "write") + " of " +
                     std::to_string(acknowledged) +
                     " cannot be read. Each was one or more commits, or named compensations.");
  }
  if (seal_ && seal_->needs_log && !newest)
    losses.emplace_back("Nothing is left of the log, so any later writes are lost too.");
  if (!seal_ || seal_->has_damaged_copy)
    losses.emplace_back("The seal is lost, so it is not known whether there were later writes.");
  return losses;
}

}  // namespace troupe::detail
