#include "runtime/text.hpp"
#include "store/catalogue.hpp"
#include "store/damaged_store.hpp"
#include "store/new_store.hpp"
#include "store/stored_type.hpp"
#include "text/wording.hpp"
#include "troupe/store_files.hpp"

namespace troupe {
namespace detail {
namespace {

// Makes records with gaps into a store that opens, and says what the gaps were.
class Mender {
 public:
  Mender(ReadableRecords& records, std::vector<std::string>& losses) noexcept
      : records_{records}, losses_{losses} {}

  void mend() {
    std::vector<Record> names;
    for (const auto& [key, value] : records_.objects[catalogue_object])
      names.push_back({key, value});
    std::set<std::uint64_t> named{catalogue_object, journal_object, identity_object,
                                  prepared_object};
    for (const auto& [name, entry] : Catalogue::parse(names)) {
      mend_object(name, entry);
      named.insert(entry.object);
    }
    report(catalogue_object, "The list of objects", "name");
    for (const auto& [object, values] : records_.objects) {
      if (!named.contains(object)) name_anew(object);
    }
    report(journal_object, "The list of unfinished runs", "compensation");
    report(prepared_object, "The list of a cluster's prepared runs", "run");
    report(identity_object, "The store's identity in its cluster", "record");
    losses_.emplace_back(
        "What is left cannot be proved complete, or all of one moment; check it before use.");
  }

 private:
  void mend_object(const std::string& name, const Catalogue::Entry& entry) {
    const std::string subject = quoted(printable(name));
    std::map<std::string, std::string>& values = records_.objects[entry.object];
    if (values.empty() && has_one_value(entry.type)) {
      records_.objects[catalogue_object].erase(encode(name));
      losses_.push_back(subject + " has lost its value, and is left out.");
      return;
    }
    report(entry.object, subject, "record");
    if (entry.type.starts_with("queue<") && has_gaps(values)) {
      close_up(values);
      if (!records_.objects[prepared_object].empty())
        losses_.push_back(subject + " has closed up, so a prepared run may take the wrong item.");
    }
  }

  // A queue's positions must follow one another.
  static bool has_gaps(const std::map<std::string, std::string>& items) {
    return !items.empty() && decode<std::uint64_t>(items.rbegin()->first) -
                                     decode<std::uint64_t>(items.begin()->first) >=
                                 items.size();
  }

  static void close_up(std::map<std::string, std::string>& items) {
    std::map<std::string, std::string> renumbered;
    for (auto& [position, item] : items)
      renumbered.emplace(encode(std::uint64_t{renumbered.size()}), std::move(item));
    items = std::move(renumbered);
  }

  void name_anew(std::uint64_t object) {
    const std::string name = "nameless object " + std::to_string(object);
    records_.objects[catalogue_object].emplace(encode(name),
                                               encode(std::pair{object, std::string{"unknown"}}));
    losses_.push_back("An object has lost its name and type, and is kept as " + quoted(name) + ".");
  }

  void report(std::uint64_t object, const std::string& subject, const std::string& unit) {
    const auto lost = records_.lost.find(object);
    if (records_.on_damaged_pages.contains(object))
      losses_.push_back(subject + " may have had more, on a page that cannot be read.");
    if (lost != records_.lost.end())
      losses_.push_back(subject + " has lost " + text::counted(lost->second, unit) + ".");
  }

  ReadableRecords& records_;
  std::vector<std::string>& losses_;
};

}  // namespace
}  // namespace detail

std::vector<std::string> salvage_store(const std::string& path, const std::string& new_path) {
  const detail::FileName source{path};
  const detail::FileName destination{new_path};
  const std::string place = detail::real_path_of(destination);
  if (detail::is_there(place) || detail::is_there(detail::log_of(place)) ||
      place == detail::log_of(detail::real_path_of(source))) {
    destination.fail("is already there, or its log is; a salvage writes a new one");
  }
  const detail::DamagedStore damaged{source};
  const detail::PartialFile scratch{destination, "-scratch"};
  if (damaged.file() != nullptr) scratch.file().take_permissions_of(*damaged.file());
  detail::DamagedStore::Remains remains = damaged.best_state(scratch.file());
  if (!remains.is_whole) detail::Mender{remains.records, remains.losses}.mend();

  detail::NewStore fresh{destination, damaged.file(), remains.writes};
  for (const auto& [object, values] : remains.records.objects) {
    for (const auto& [key, value] : values) fresh.add(object, key, value);
  }
  fresh.finish();
  fresh.publish();
  return std::move(remains.losses);
}

}  // namespace troupe
