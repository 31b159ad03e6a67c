#include "store/catalogue.hpp"
#include "store/journal.hpp"
#include "store/sound_store.hpp"
#include "troupe/store_contents.hpp"
#include "troupe/store_files.hpp"

namespace troupe {

StoreContents inspect_store(const std::string& path) {
  using detail::Journal;
  const detail::PlainFile file = detail::open_to_read(path);
  const detail::SoundStore store{file};
  StoreContents contents{
      store.version(), {}, Journal::runs_of(Journal::parse(store.read(detail::journal_object)))};
  for (const auto& [name, entry] : detail::Catalogue::parse(store.read(detail::catalogue_object))) {
    StoredObject& object = contents.objects.emplace_back(StoredObject{name, entry.type, {}});
    for (const auto& [key, value] : store.read(entry.object))
      object.records.push_back({detail::to_json(key), detail::to_json(value.value_or(""))});
  }
  for (const detail::Record& record : store.read(detail::prepared_object)) {
    const auto prepared = detail::Prepared::from(record);
    contents.prepared_runs.push_back("run " + prepared.run + " of " + prepared.owner);
  }
  return contents;
}

StoreVerdict verify_store(const std::string& path) try {
  const detail::PlainFile file = detail::open_to_read(path);
  const detail::SoundStore store{file};
  return {.damage = {},
          .warning = store.warning(),
          .version = store.version(),
          .writes = store.writes(),
          .objects = store.read(detail::catalogue_object).size(),
          .records = store.record_count()};
} catch (const detail::StoreDamage& damage) {
  return {.damage = damage.what(), .warning = {}};
}

}  // namespace troupe
