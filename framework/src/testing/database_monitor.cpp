#include "troupe/testing/database_monitor.hpp"

#include <algorithm>
#include <mutex>
#include <set>
#include <unordered_map>

#include "troupe/errors.hpp"
#include "troupe/testing/history.hpp"

namespace troupe::detail {

using testing::DatabaseEvent;
using testing::History;
using testing::Serializability;

// The state of the interface.
class Ledger {
 public:
  using Operation = DatabaseEvent::Operation;
  using Phase = DatabaseEvent::Phase;

  std::string_view call(const DatabaseEvent& event) {
    if (event.operation == Operation::begin) {
      if (!used_.insert(event.transaction).second) return "a transaction begins once";
      active_[event.transaction] = {.id = history.begin(), .began = ++time_, .call = event};
      return "";
    }
    const auto found = active_.find(event.transaction);
    if (found == active_.end())
      return "a transaction is used only between its beginning and its end";
    Active& active = found->second;
    if (active.call) return "a transaction makes one call at a time";
    active.call = event;
    if (event.operation == Operation::end) ++ending_;
    const bool accesses = event.operation == Operation::read || event.operation == Operation::write;
    if (accesses && active.keys.insert(event.key).second) ++keys_[event.key].users;
    return "";
  }

  std::string_view reply(const DatabaseEvent& event) {
    const auto found = active_.find(event.transaction);
    const auto call =
        found != active_.end() ? std::exchange(found->second.call, std::nullopt) : std::nullopt;
    if (!call || call->operation != event.operation)
      return "only a call that is outstanding returns";
    const Active& active = found->second;
    const Operation operation = event.operation;
    if (operation == Operation::end) --ending_;
    if (event.phase == Phase::conflict) {
      if (!overlapped(active))
        return "a transaction is aborted only if it overlapped another on an object";
      close(event.transaction, false);
    } else if (event.phase == Phase::failed) {
      if (operation == Operation::begin) close(event.transaction, false);
    } else if (operation == Operation::read) {
      history.read(active.id, call->key, event.value);
    } else if (operation == Operation::write) {
      history.write(active.id, call->key, call->value);
    } else if (operation != Operation::begin) {
      close(event.transaction, operation == Operation::end);
    }
    return commits_ >= next_audit_ ? audit(100 * (commits_ + 100)) : "";
  }

  // While an `end` is outstanding, it is not known whether its writes count. A long history is
  // looked at less and less often, so that the total cost stays in proportion to its length.
  std::string_view audit(std::uint64_t steps) {
    if (ending_ > 0) return "";
    next_audit_ = commits_ + 1 + commits_ / 8;
    verdict = history.check(steps);
    if (verdict.answer != Serializability::Answer::no) return "";
    return rule_ = "committed transactions are serializable (" + verdict.explanation + ")";
  }

  // Whether it is the application's turn.
  [[nodiscard]] bool ready(std::uint64_t transaction) const {
    const auto found = active_.find(transaction);
    return found != active_.end() && !found->second.call;
  }

  History history;
  Serializability verdict;

 private:
  struct Active {
    History::Transaction id = 0;
    std::uint64_t began = 0;
    std::optional<DatabaseEvent> call;
    std::set<std::string> keys = {};
  };
  struct Use {
    std::size_t users = 0;       // That are active.
    std::uint64_t last_end = 0;  // Of any other.
  };

  [[nodiscard]] bool overlapped(const Active& active) const {
    return std::ranges::any_of(active.keys, [&](const std::string& key) {
      const Use& use = keys_.at(key);
      return use.users > 1 || use.last_end > active.began;
    });
  }

  void close(std::uint64_t transaction, bool committed) {
    const Active active = std::move(active_.extract(transaction).mapped());
    for (const std::string& key : active.keys) keys_[key] = {keys_[key].users - 1, ++time_};
    if (!committed) return history.abort(active.id);
    history.commit(active.id);
    ++commits_;
  }

  std::set<std::uint64_t> used_;
  std::unordered_map<std::uint64_t, Active> active_;
  std::unordered_map<std::string, Use> keys_;
  std::uint64_t time_ = 0;
  std::size_t ending_ = 0;
  std::uint64_t commits_ = 0;
  std::uint64_t next_audit_ = 1;
  std::string rule_;
};

}  // namespace troupe::detail

namespace troupe::testing {
namespace {

using detail::Ledger;

// A null event asks for the last audit.
Interface<Ledger*, const DatabaseEvent*> database_interface(Ledger& initial) {
  using Event = const DatabaseEvent*;
  const auto is_call = [](Event event) {
    return event != nullptr && event->phase == DatabaseEvent::Phase::call;
  };
  const auto transaction_if = [](bool condition, Event event) {
    return condition && event != nullptr ? std::optional{event->transaction} : std::nullopt;
  };
  const auto calls = [=](const Ledger*, Event event) {
    return transaction_if(is_call(event), event);
  };
  const auto returns = [=](const Ledger*, Event event) {
    return transaction_if(!is_call(event), event);
  };
  const auto leaves_ready = [=](const Ledger* ledger, Event event) {
    return transaction_if(event != nullptr && ledger->ready(event->transaction), event);
  };
  Interface<Ledger*, Event> interface{"the serializable database interface", &initial};
  interface.input(is_call, [](Ledger* ledger, Event event) { return ledger->call(*event); })
      .output([](Event event) { return event != nullptr; },
              [](Ledger* ledger, Event event) { return ledger->reply(*event); })
      .output([](Event event) { return event == nullptr; },
              [](Ledger* ledger, Event) { return ledger->audit(10'000'000); })
      .leads_to(Party::user, "every transaction is ended or aborted", leaves_ready, calls)
      .leads_to(Party::provider, "every call returns", calls, returns);
  return interface;
}

}  // namespace

struct DatabaseMonitor::Parts {
  std::mutex mutex;
  Ledger ledger;
  Monitor<const DatabaseEvent*> monitor{"the application"};
};

DatabaseMonitor::DatabaseMonitor() : parts_{std::make_unique<Parts>()} {
  parts_->monitor.uses(database_interface(parts_->ledger), "the database");
}

DatabaseMonitor::~DatabaseMonitor() = default;

void DatabaseMonitor::initially(const std::string& key, std::string value) {
  parts_->ledger.history.initially(key, std::move(value));
}

void DatabaseMonitor::observe(const DatabaseEvent& event) {
  const std::lock_guard guard{parts_->mutex};
  parts_->monitor.observe(&event);
}

void DatabaseMonitor::finish() {
  const std::lock_guard guard{parts_->mutex};
  parts_->monitor.observe(nullptr);
  parts_->monitor.finish();
  if (!parts_->monitor.breach() && !parts_->ledger.verdict)
    throw Error{parts_->ledger.verdict.explanation};
}

std::optional<Breach> DatabaseMonitor::breach() const {
  const std::lock_guard guard{parts_->mutex};
  return parts_->monitor.breach();
}

}  // namespace troupe::testing
