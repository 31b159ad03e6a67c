// The transfer, made durable by 16 threads at once, in the system's folder for temporary files.

#include <rocksdb/utilities/transaction_db.h>

#include <thread>
#include <troupe/store.hpp>

#include "accounts.hpp"
#include "support/scratch.hpp"

namespace bench {
namespace {

constexpr std::int64_t committers = 16;

// `attempt` returns false after a deadlock. Each thread has a copy of it.
template <class Attempt>
Seconds time_committers(std::int64_t count, const Attempt& attempt) {
  return time_party(committers, [&](std::size_t committer) {
    return std::thread{[&, committer] {
      Attempt own = attempt;
      make_transfers(
          count / committers,
          [&](std::size_t from, std::size_t to) {
            while (!own(from, to)) continue;
          },
          committer * 7919 + 1);
    }};
  });
}

Seconds in_store(std::int64_t count) {
  const support::Scratch scratch;
  Accounts accounts;
  troupe::Store store{scratch.path("bank.db")};
  for (auto& account : accounts.all) store.attach(account);
  const Seconds taken = time_committers(count, [&](std::size_t from, std::size_t to) {
    try {
      return accounts.transfer(from, to), true;
    } catch (const troupe::Deadlock&) {
      return false;
    }
  });
  accounts.audit();
  return taken;
}

bool add_in_rocksdb(rocksdb::Transaction& transaction, std::size_t account, std::int64_t amount) {
  const std::string key = std::to_string(account);
  std::string balance;
  return transaction.GetForUpdate({}, key, &balance).ok() &&
         transaction.Put(key, std::to_string(std::stoll(balance) + amount)).ok();
}

Seconds in_rocksdb(std::int64_t count) {
  const support::Scratch scratch;
  rocksdb::Options options;
  options.create_if_missing = true;
  rocksdb::TransactionDB* opened = nullptr;
  require(rocksdb::TransactionDB::Open(options, {}, scratch.path("bank"), &opened).ok(),
          "RocksDB does not open");
  const std::unique_ptr<rocksdb::TransactionDB> database{opened};
  for (std::size_t account = 0; account < account_count; ++account)
    database->Put({}, std::to_string(account), "0");
  rocksdb::WriteOptions synced;
  synced.sync = true;
  rocksdb::TransactionOptions careful;
  careful.deadlock_detect = true;
  return time_committers(count, [&, transaction = std::shared_ptr<rocksdb::Transaction>{}](
                                    std::size_t from, std::size_t to) mutable {
    rocksdb::Transaction* const begun =
        database->BeginTransaction(synced, careful, transaction.get());
    if (!transaction) transaction.reset(begun);
    const bool debited = add_in_rocksdb(*begun, from, -1);
    begun->SetSavePoint();
    if (!debited || !add_in_rocksdb(*begun, to, 1)) return begun->Rollback(), false;
    require(begun->Commit().ok(), "RocksDB does not commit");
    return true;
  });
}

}  // namespace

std::vector<Comparison> durable_comparisons() {
  return {{"durable_vs_rocksdb", in_store, in_rocksdb, 4800}};
}

}  // namespace bench
