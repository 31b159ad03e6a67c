#pragma once

#include <cstdint>
#include <exception>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "troupe/records.hpp"

namespace troupe {
class TransactionId;
}

namespace troupe::detail {

struct Write {
  std::uint64_t object = 0;
  Record record;
  // Unless 0, the write is dropped if one with a higher version has been submitted for the object.
  std::uint64_t version = 0;
};
using Batch = std::vector<Write>;

// A commit that is prepared, and waits for a decision from outside the process. It is stored under
// this object, with `run` as its key.
inline constexpr std::uint64_t prepared_object = ~std::uint64_t{0} >> 1U;
struct Prepared {
  [[nodiscard]] Write record() const;
  [[nodiscard]] Write erasure() const;
  // Throws StorageError.
  [[nodiscard]] static Prepared from(const Record& record);

  std::string run;
  std::string owner;  // Whoever can learn the decision.
  std::uint64_t epoch = 0;
  Batch writes = {};
};

// What transactions need of a store. Batches become durable whole, in the order of submission.
class StableStorage {
 public:
  using Ticket = std::uint64_t;

  StableStorage(const StableStorage&) = delete;
  StableStorage& operator=(const StableStorage&) = delete;

  // Throws StorageError if it has failed or been closed.
  virtual void require_writable() const = 0;

  // Makes it refuse all further writes, as after a failure.
  virtual void fence(const std::string& why) noexcept = 0;

  // Never waits. The ticket covers this batch, which may be empty, and all before it.
  [[nodiscard]] virtual Ticket submit(Batch batch) noexcept = 0;

  // Waits, shielded. Returns null once the ticket's batches are durable, and otherwise an
  // OutcomeUnknown.
  [[nodiscard]] virtual std::exception_ptr await(Ticket ticket) noexcept = 0;

 protected:
  StableStorage() = default;
  ~StableStorage() = default;
};

// Ties one object to its place in a store.
struct Binding {
  void append(Records records, Batch& batch, std::uint64_t version = 0) const;

  std::shared_ptr<StableStorage> storage;
  std::uint64_t object = 0;
  // Writes the whole object.
  std::function<void(Records&)> save;
  // Of a subatomic object: writes what this top-level transaction is about to change.
  std::function<void(const TransactionId&, Records&)> save_commit;
};

// Throws StorageError if it is too large to store.
void require_storable(const Record& record);

}  // namespace troupe::detail
