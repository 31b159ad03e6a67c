#include "troupe/testing/history.hpp"

#include <algorithm>
#include <iterator>
#include <mutex>
#include <ostream>
#include <set>

#include "testing/judgement.hpp"
#include "troupe/errors.hpp"

namespace troupe::testing {

using detail::Operation;

struct History::Log {
  struct Open {
    std::optional<Transaction> parent;
    std::set<Transaction> children = {};
    std::vector<Operation> operations = {};
  };

  Open& at(Transaction transaction) {
    if (const auto found = open.find(transaction); found != open.end()) return found->second;
    throw UsageError{"transaction " + std::to_string(transaction) + " of the history has " +
                     (transaction == 0 || transaction > latest ? "not begun" : "already ended")};
  }

  void end(Transaction transaction, bool committed, std::optional<std::uint64_t> timestamp) {
    Open ending = std::move(open.extract(transaction).mapped());
    if (!ending.parent) {
      episodes.push_back({transaction, committed, timestamp, std::move(ending.operations)});
      return;
    }
    Open& parent = at(*ending.parent);
    parent.children.erase(transaction);
    if (!committed) parent.operations.push_back({Operation::Kind::begin_undone});
    std::ranges::move(ending.operations, std::back_inserter(parent.operations));
    if (!committed) parent.operations.push_back({Operation::Kind::end_undone});
  }

  std::mutex mutex;
  std::map<std::string, Value> initial;
  std::map<Transaction, Open> open;
  std::vector<detail::Episode> episodes;
  Transaction latest = 0;
};

History::History() : log_{std::make_unique<Log>()} {}

History::~History() = default;

void History::initially(const std::string& key, Value value) {
  const std::lock_guard guard{log_->mutex};
  log_->initial[key] = std::move(value);
}

History::Transaction History::begin(std::optional<Transaction> parent) {
  const std::lock_guard guard{log_->mutex};
  if (parent) log_->at(*parent).children.insert(log_->latest + 1);
  log_->open.emplace(++log_->latest, Log::Open{parent});
  return log_->latest;
}

void History::read(Transaction transaction, const std::string& key, Value value) {
  const std::lock_guard guard{log_->mutex};
  log_->at(transaction).operations.push_back({Operation::Kind::read, key, std::move(value)});
}

void History::write(Transaction transaction, const std::string& key, Value value) {
  const std::lock_guard guard{log_->mutex};
  log_->at(transaction).operations.push_back({Operation::Kind::write, key, std::move(value)});
}

void History::commit(Transaction transaction, std::optional<std::uint64_t> timestamp) {
  const std::lock_guard guard{log_->mutex};
  if (const std::set<Transaction>& children = log_->at(transaction).children; !children.empty()) {
    throw UsageError{"transaction " + std::to_string(transaction) +
                     " of the history commits before its child, " +
                     std::to_string(*children.begin()) + ", has ended"};
  }
  log_->end(transaction, true, timestamp);
}

void History::abort(Transaction transaction) {
  const std::lock_guard guard{log_->mutex};
  for (std::vector<Transaction> line{transaction}; !line.empty();) {
    if (const std::set<Transaction>& children = log_->at(line.back()).children; !children.empty()) {
      line.push_back(*children.begin());
    } else {
      log_->end(line.back(), false, std::nullopt);
      line.pop_back();
    }
  }
}

Serializability History::check(std::uint64_t steps) const {
  const std::lock_guard guard{log_->mutex};
  return detail::judge(log_->initial, log_->episodes, steps);
}

std::ostream& operator<<(std::ostream& out, const Serializability& serializability) {
  return out << (serializability ? "serializable" : serializability.explanation);
}

}  // namespace troupe::testing
