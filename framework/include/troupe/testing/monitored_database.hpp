#pragma once

#include <atomic>
#include <optional>
#include <utility>

#include "troupe/database.hpp"
#include "troupe/testing/database_monitor.hpp"

namespace troupe::testing {

// Passes calls on to a Database, or to anything with the same members, and reports them to a
// monitor. Keys and values are reported as JSON. All use of the database must go through it.
template <class Key, class Value, class Engine = Database<Key, Value>>
class MonitoredDatabase {
 public:
  class Transaction;

  MonitoredDatabase(Engine& database, DatabaseMonitor& monitor) noexcept
      : database_{database}, monitor_{monitor} {}

  [[nodiscard]] Transaction begin() { return Transaction{*this}; }

  [[nodiscard]] std::optional<Value> read(Transaction& transaction, const Key& key) {
    std::optional<Value> value;
    Call call{transaction.standing_, Operation::read, text_of(key)};
    call.make([&] {
      value = database_.read(transaction.handle_, key);
      if (value) call.answer = text_of(*value);
    });
    return value;
  }
  void write(Transaction& transaction, const Key& key, const Value& value) {
    Call{transaction.standing_, Operation::write, text_of(key), text_of(value)}.make(
        [&] { database_.write(transaction.handle_, key, value); });
  }
  void erase(Transaction& transaction, const Key& key) {
    Call{transaction.standing_, Operation::write, text_of(key)}.make(
        [&] { database_.erase(transaction.handle_, key); });
  }
  void end(Transaction& transaction) {
    Call{transaction.standing_, Operation::end}.make([&] { database_.end(transaction.handle_); });
  }
  void abort(Transaction& transaction) {
    Call{transaction.standing_, Operation::abort}.make(
        [&] { database_.abort(transaction.handle_); });
  }

 private:
  using Operation = DatabaseEvent::Operation;
  using Phase = DatabaseEvent::Phase;

  struct Standing {
    Standing(DatabaseMonitor& its_monitor, std::uint64_t its_number) noexcept
        : monitor{its_monitor}, number{its_number} {}
    // After the handle, whose destruction aborts.
    ~Standing() {
      if (open) Call{*this, Operation::abort}.make([] {});
    }
    Standing(const Standing&) = delete;
    Standing& operator=(const Standing&) = delete;

    DatabaseMonitor& monitor;
    const std::uint64_t number;
    bool open = false;
  };

  class Call {
   public:
    Call(Standing& standing, Operation operation, std::string key = {},
         std::optional<std::string> value = {})
        : standing_{standing}, operation_{operation} {
      standing.monitor.observe(
          {operation, Phase::call, standing.number, std::move(key), std::move(value)});
    }
    ~Call() {
      const bool ends = operation_ == Operation::end || operation_ == Operation::abort;
      if (phase_ != Phase::failed) standing_.open = phase_ == Phase::done && !ends;
      standing_.monitor.observe({operation_, phase_, standing_.number, {}, std::move(answer)});
    }
    Call(const Call&) = delete;
    Call& operator=(const Call&) = delete;

    template <class Function>
    auto make(const Function& function) try {
      return function();
    } catch (const Conflict&) {
      phase_ = Phase::conflict;
      throw;
    } catch (const OutcomeUnknown&) {
      throw;  // The commit stands in memory.
    } catch (...) {
      phase_ = Phase::failed;
      throw;
    }

    std::optional<std::string> answer;

   private:
    Standing& standing_;
    const Operation operation_;
    Phase phase_ = Phase::done;
  };

  template <class T>
  static std::string text_of(const T& value) {
    return detail::to_json(detail::encode(value));
  }

  Engine& database_;
  DatabaseMonitor& monitor_;
  std::atomic<std::uint64_t> transactions_{0};
};

template <class Key, class Value, class Engine>
class [[nodiscard]] MonitoredDatabase<Key, Value, Engine>::Transaction {
  friend class MonitoredDatabase;

  explicit Transaction(MonitoredDatabase& owner)
      : standing_{owner.monitor_, ++owner.transactions_},
        handle_{Call{standing_, Operation::begin}.make([&] { return owner.database_.begin(); })} {}

  Standing standing_;
  decltype(std::declval<Engine&>().begin()) handle_;
};

}  // namespace troupe::testing
