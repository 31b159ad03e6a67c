// A transfer between two of 1,000 accounts in memory, with the credit in a child transaction.

#include <db.h>
#include <sqlite3.h>

#include <array>
#include <memory>
#include <mutex>

#include "accounts.hpp"

extern "C" void itm_transfer(long* from, long* to);

namespace bench {
namespace {

template <class Transfer>
Seconds time_transfers(std::int64_t count, const Transfer& transfer) {
  return time([&] { make_transfers(count, transfer); });
}

Seconds in_troupe(std::int64_t count) {
  Accounts accounts;
  const Seconds taken =
      time_transfers(count, [&](std::size_t from, std::size_t to) { accounts.transfer(from, to); });
  accounts.audit();
  return taken;
}

class Statement {
 public:
  Statement(sqlite3* database, const char* text) {
    require(sqlite3_prepare_v3(database, text, -1, SQLITE_PREPARE_PERSISTENT, &statement_,
                               nullptr) == SQLITE_OK,
            text);
  }
  ~Statement() { sqlite3_finalize(statement_); }
  Statement(const Statement&) = delete;
  Statement& operator=(const Statement&) = delete;

  void run() const {
    require(sqlite3_step(statement_) == SQLITE_DONE && sqlite3_reset(statement_) == SQLITE_OK,
            "SQLite refuses");
  }
  void run(std::size_t account) const {
    sqlite3_bind_int64(statement_, 1, static_cast<sqlite3_int64>(account));
    run();
  }

 private:
  sqlite3_stmt* statement_ = nullptr;
};

Seconds in_sqlite(std::int64_t count) {
  sqlite3* database = nullptr;
  sqlite3_open_v2(":memory:", &database, SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX, nullptr);
  const std::unique_ptr<sqlite3, decltype(&sqlite3_close)> closer{database, sqlite3_close};
  Statement{database, "CREATE TABLE account (id INTEGER PRIMARY KEY, balance INTEGER)"}.run();
  const Statement insert{database, "INSERT INTO account VALUES (?, 0)"};
  for (std::size_t account = 0; account < account_count; ++account) insert.run(account);
  const Statement begin{database, "BEGIN"};
  const Statement debit{database, "UPDATE account SET balance = balance - 1 WHERE id = ?"};
  const Statement savepoint{database, "SAVEPOINT child"};
  const Statement credit{database, "UPDATE account SET balance = balance + 1 WHERE id = ?"};
  const Statement release{database, "RELEASE child"};
  const Statement commit{database, "COMMIT"};
  return time_transfers(count, [&](std::size_t from, std::size_t to) {
    begin.run(), debit.run(from), savepoint.run(), credit.run(to), release.run(), commit.run();
  });
}

// A private environment, with its log and its table in memory.
Seconds in_berkeley_db(std::int64_t count) {
  const auto check = [](int status) { require(status == 0, db_strerror(status)); };
  DB_ENV* environment = nullptr;
  DB* table = nullptr;
  check(db_env_create(&environment, 0));
  check(environment->log_set_config(environment, DB_LOG_IN_MEMORY, 1));
  check(environment->open(
      environment, nullptr,
      DB_CREATE | DB_PRIVATE | DB_INIT_MPOOL | DB_INIT_LOCK | DB_INIT_LOG | DB_INIT_TXN, 0));
  check(db_create(&table, environment, 0));
  check(table->open(table, nullptr, nullptr, nullptr, DB_BTREE, DB_CREATE | DB_AUTO_COMMIT, 0));
  const auto add = [&](DB_TXN* transaction, std::size_t account, std::int64_t amount) {
    std::int64_t balance = 0;
    DBT key{};
    key.data = &account, key.size = sizeof account;
    DBT value{};
    value.data = &balance, value.size = value.ulen = sizeof balance, value.flags = DB_DBT_USERMEM;
    if (amount != 0) check(table->get(table, transaction, &key, &value, DB_RMW));
    balance += amount;
    check(table->put(table, transaction, &key, &value, 0));
  };
  for (std::size_t account = 0; account < account_count; ++account) add(nullptr, account, 0);
  const Seconds taken = time_transfers(count, [&](std::size_t from, std::size_t to) {
    DB_TXN* parent = nullptr;
    DB_TXN* child = nullptr;
    check(environment->txn_begin(environment, nullptr, &parent, 0));
    add(parent, from, -1);
    check(environment->txn_begin(environment, parent, &child, 0));
    add(child, to, 1);
    check(child->commit(child, 0));
    check(parent->commit(parent, 0));
  });
  check(table->close(table, 0));
  check(environment->close(environment, 0));
  return taken;
}

Seconds in_libitm(std::int64_t count) {
  std::vector<long> balances(account_count);
  return time_transfers(count, [&](std::size_t from, std::size_t to) {
    itm_transfer(&balances[from], &balances[to]);
  });
}

Seconds under_mutexes(std::int64_t count) {
  std::vector<std::pair<std::mutex, std::int64_t>> accounts(account_count);
  return time_transfers(count, [&](std::size_t from, std::size_t to) {
    const std::scoped_lock both{accounts[from].first, accounts[to].first};
    --accounts[from].second;
    ++accounts[to].second;
  });
}

}  // namespace

std::vector<Comparison> transfer_comparisons() {
  return {{"nested_vs_sqlite", in_troupe, in_sqlite, 50'000},
          {"nested_vs_berkeley_db", in_troupe, in_berkeley_db, 30'000},
          {"nested_vs_libitm", in_troupe, in_libitm, 200'000},
          {"nested_vs_two_mutexes", in_troupe, under_mutexes, 200'000}};
}

}  // namespace bench
