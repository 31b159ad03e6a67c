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

void Binding::append(Records records, Batch& batch, std::uint64_t version) const {
  for (Record& record : Backstage::data(records))
    batch.push_back({object, std::move(record), version});
}

}  // namespace detail
}  // namespace troupe
