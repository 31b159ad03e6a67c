#include "transaction/stable_storage.hpp"

#include "troupe/errors.hpp"

namespace troupe {

void Records::add(detail::Record record) {
  detail::require_storable(record);
  data_.push_back(std::move(record));
}

namespace detail {

void require_storable(const Record& record) {
  constexpr std::size_t largest = std::size_t{256} << 20U;
  const std::size_t size = record.key.size() + (record.value ? record.value->size() : 0);
  if (size <= largest) return;
  throw StorageError{"a value of " + std::to_string(size) +
                     " bytes cannot be stored; the limit is 256 MiB"};
}

using StoredWrites =
    std::vector<std::tuple<std::uint64_t, std::string, std::optional<std::string>>>;

Write Prepared::record() const {
  StoredWrites all;
  for (const Write& write : writes)
    all.emplace_back(write.object, write.record.key, write.record.value);
  return {prepared_object, {encode(run), encode(std::tie(owner, epoch, all))}};
}

Write Prepared::erasure() const { return {prepared_object, {encode(run), std::nullopt}}; }

Prepared Prepared::from(const Record& record) {
  auto [owner, epoch, all] =
      decode<std::tuple<std::string, std::uint64_t, StoredWrites>>(record.value.value_or(""));
  Prepared prepared{decode<std::string>(record.key), std::move(owner), epoch};
  for (auto& [object, key, value] : all)
    prepared.writes.push_back({object, {std::move(key), std::move(value)}});
  return prepared;
}

void Binding::append(Records records, Batch& batch, std::uint64_t version) const {
  for (Record& record : PrivateAccess::data(records))
    batch.push_back({object, std::move(record), version});
}

}  // namespace detail
}  // namespace troupe
