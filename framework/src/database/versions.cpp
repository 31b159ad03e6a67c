#include "database/versions.hpp"

#include <algorithm>
#include <iterator>

namespace troupe::detail {

void Versions::load(std::vector<Record> records) {
  *this = {};
  for (Record& record : records) {
    object_at(std::move(record.key)).versions.at(0).value = std::move(record.value);
  }
}

std::vector<Record> Versions::newest() const {
  std::vector<Record> records;
  for (const auto& [key, object] : objects_) {
    if (const Value& value = object.versions.rbegin()->second.value)
      records.push_back({key, value});
  }
  return records;
}

Versions::Stamp Versions::begin(const PlayerState* owner) {
  latest_ += 2;
  open_.try_emplace(open_.end(), latest_)->second.owner = owner;
  return latest_;
}

std::optional<Versions::Stamp> Versions::oldest_transaction() const {
  const auto oldest = open_.upper_bound(latest_snapshot_);
  return oldest != open_.end() ? std::optional{oldest->first} : std::nullopt;
}

// The versions that it needs have been kept, since the oldest transaction would read the same.
Versions::Stamp Versions::take_snapshot() {
  const Stamp stamp = oldest_transaction().value_or(latest_ + 2) - 1;
  ++open_[stamp].sharers;
  latest_snapshot_ = stamp;
  return stamp;
}

Versions::Value Versions::read_snapshot(Stamp stamp, const std::string& key) const {
  const auto place = objects_.find(key);
  if (place == objects_.end()) return std::nullopt;
  return std::prev(place->second.versions.upper_bound(stamp))->second.value;
}

std::optional<std::string> Versions::scan_snapshot(Stamp stamp, const KeyRange& range,
                                                   std::size_t most,
                                                   std::vector<Record>& found) const {
  auto place = range.first ? objects_.lower_bound(*range.first) : objects_.begin();
  const auto end = range.last ? objects_.lower_bound(*range.last) : objects_.end();
  for (std::size_t left = most; place != end && left > 0; --left) {
    if (const Value& value = std::prev(place->second.versions.upper_bound(stamp))->second.value)
      found.push_back({place->first, value});
    ++place;
  }
  return place != end ? std::optional{place->first} : std::nullopt;
}

void Versions::release_snapshot(Stamp stamp) {
  if (--open_.at(stamp).sharers == 0) close(stamp);
}

Versions::Objects::iterator Versions::place_of(std::string key) {
  const auto [place, added] = objects_.try_emplace(std::move(key));
  if (!added) return place;
  Object& object = place->second;
  object.key = &place->first;
  object.gap_read_by =
      std::max(forgotten_, place == objects_.begin() ? front_gap_read_by_
                                                     : std::prev(place)->second.gap_read_by);
  object.versions[0] = {.read_by = object.gap_read_by, .committed = true};
  return place;
}

const Versions::Value& Versions::read(Stamp stamp, Object& object) {
  auto& [writer, version] = *std::prev(object.versions.upper_bound(stamp));
  version.read_by = std::max(version.read_by, stamp);
  if (!version.committed && writer != stamp) {
    open_.at(stamp).sources.insert(writer);
    open_.at(writer).readers.insert(stamp);
  }
  if (!version.value) review_vacancy(object);
  return version.value;
}

Versions::Value Versions::read(Stamp stamp, std::string key) {
  Value value = read(stamp, object_at(std::move(key)));
  if (!value) forget_vacancies();
  return value;
}

// Each bound gets an object, so that the gaps that are marked end where the range does.
std::optional<std::string> Versions::scan(Stamp stamp, const KeyRange& range, std::size_t most,
                                          std::vector<Record>& found) {
  const auto end = range.last ? place_of(*range.last) : objects_.end();
  if (end != objects_.end()) review_vacancy(end->second);
  auto place = range.first ? place_of(*range.first) : objects_.begin();
  if (!range.first) front_gap_read_by_ = std::max(front_gap_read_by_, stamp);
  for (std::size_t left = most; place != end && left > 0; --left) {
    Object& object = place->second;
    object.gap_read_by = std::max(object.gap_read_by, stamp);
    if (const Value& value = read(stamp, object)) found.push_back({place->first, value});
    ++place;
  }
  std::optional<std::string> rest = place != end ? std::optional{place->first} : std::nullopt;
  forget_vacancies();
  return rest;
}

bool Versions::write(Stamp stamp, std::string key, Value value) {
  Object& object = object_at(std::move(key));
  const auto& [writer, before] = *std::prev(object.versions.upper_bound(stamp));
  const bool allowed = before.read_by <= stamp;
  if (allowed) {
    if (writer != stamp) open_.at(stamp).written.push_back(&object);
    object.versions[stamp].value = std::move(value);
  }
  review_vacancy(object);
  return allowed;
}

std::vector<Record> Versions::take_changes(Stamp stamp) {
  std::vector<Record> records;
  for (Object* object : open_.at(stamp).written) {
    if (object->stored > stamp) continue;
    object->stored = stamp;
    records.push_back({*object->key, object->versions.at(stamp).value});
  }
  return records;
}

std::vector<Versions::Stamp> Versions::commit(Stamp stamp) {
  const Open& transaction = open_.at(stamp);
  for (Object* object : transaction.written) object->versions.at(stamp).committed = true;
  std::vector<Stamp> freed;
  for (const Stamp reader : transaction.readers) {
    std::set<Stamp>& sources = open_.at(reader).sources;
    sources.erase(stamp);
    if (sources.empty()) freed.push_back(reader);
  }
  close(stamp);
  return freed;
}

std::vector<Versions::Stamp> Versions::abort(Stamp stamp) {
  // Readers are later than their sources, so the loop reaches each that it adds.
  std::set<Stamp> doomed{stamp};
  for (const Stamp next : doomed) {
    Open& transaction = open_.at(next);
    doomed.merge(transaction.readers);
    for (const Stamp source : transaction.sources) {
      if (!doomed.contains(source)) open_.at(source).readers.erase(next);
    }
    for (Object* object : transaction.written) object->versions.erase(next);
    close(next);
  }
  return {std::next(doomed.begin()), doomed.end()};
}

void Versions::close(Stamp stamp) {
  const Open transaction = std::move(open_.extract(stamp).mapped());
  for (Object* object : transaction.written) collect(*object);
  for (Object* object : transaction.keeps) collect(*object);
  forget_vacancies();
}

// A committed version is needed only by transactions between it and the next that is committed. So
// an old transaction keeps one version of each key, not all that have come since.
void Versions::collect(Object& object) {
  auto& versions = object.versions;
  auto older = versions.end();
  for (auto newer = versions.begin(); newer != versions.end(); ++newer) {
    if (!newer->second.committed) continue;
    if (older != versions.end()) {
      const auto reader = open_.upper_bound(older->first);
      const bool needed = reader != open_.end() && reader->first < newer->first;
      keep_for(object, older->second, needed ? reader->first : 0);
      if (!needed) versions.erase(older);
    }
    older = newer;
  }
  review_vacancy(object);
}

void Versions::keep_for(Object& object, Version& version, Stamp reader) {
  if (version.kept_for == reader) return;
  if (const auto former = open_.find(version.kept_for); former != open_.end())
    former->second.keeps.erase(&object);
  version.kept_for = reader;
  if (reader != 0) open_.at(reader).keeps.insert(&object);
}

void Versions::review_vacancy(Object& object) {
  if (object.vacancy) vacancies_.erase(*object.vacancy);
  object.vacancy.reset();
  const auto absent = [](const auto& entry) {
    return entry.second.committed && !entry.second.value;
  };
  if (std::ranges::all_of(object.versions, absent)) {
    object.vacancy = vacancies_.insert(vacancies_.end(), {&object, latest_});
  }
}

void Versions::forget_vacancies() {
  const Stamp oldest = oldest_transaction().value_or(latest_);
  while (!vacancies_.empty() &&
         (vacancies_.front().since <= oldest || vacancies_.size() > most_vacancies)) {
    const auto [object, since] = vacancies_.front();
    vacancies_.pop_front();
    forgotten_ = since;
    for (auto& [writer, version] : object->versions) keep_for(*object, version, 0);
    objects_.erase(objects_.find(*object->key));
  }
}

}  // namespace troupe::detail
