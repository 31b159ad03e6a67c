#include "database/locking_tables.hpp"

#include "troupe/database.hpp"

namespace troupe::detail {
namespace {

class LockingSession final : public Session {
 public:
  LockingSession(LockingTables& engine, PlayerState& owner)
      : Session{engine, owner},
        map_{engine.map},
        scope_{std::make_unique<ScopedTransaction>(owner)} {
    scope_->transaction().handle = this;
  }

  [[nodiscard]] bool is_open() const noexcept override { return scope_ != nullptr; }

  [[nodiscard]] bool is_innermost() const noexcept override {
    return player->transaction == &scope_->transaction() && player->accesses <= outer_accesses_ &&
           player->short_locks == 0;
  }

  [[nodiscard]] std::optional<std::string> read(std::string key) override {
    std::optional<Encoded> value;
    attempt([&] { value = map_.get({std::move(key)}); });
    return value ? std::optional{std::move(value->bytes)} : std::nullopt;
  }

  void write(std::string key, std::optional<std::string> value) override {
    attempt([&] {
      if (value) return map_.put({std::move(key)}, {std::move(*value)});
      map_.erase({std::move(key)});
    });
  }

  void end() override { std::exchange(scope_, nullptr)->commit(); }
  void abort() noexcept override { scope_.reset(); }

 private:
  template <class Operation>
  void attempt(const Operation& operation) {
    try {
      operation();
    } catch (const Deadlock& deadlock) {
      if (!is_innermost() || scope_->transaction().parent() != nullptr) throw;
      abort();
      throw Conflict{deadlock.what()};
    }
  }

  Map<Encoded, Encoded>& map_;
  std::unique_ptr<ScopedTransaction> scope_;
  const std::size_t outer_accesses_ = player->accesses;
};

}  // namespace

std::unique_ptr<Session> LockingTables::begin(PlayerState& player) {
  return std::make_unique<LockingSession>(*this, player);
}

}  // namespace troupe::detail
