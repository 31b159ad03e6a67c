#include "troupe/database.hpp"

#include <exception>
#include <iostream>

#include "database/locking_tables.hpp"
#include "database/multiversion_tables.hpp"
#include "runtime/text.hpp"

namespace troupe {

using detail::PlayerState;

DatabaseTransaction::DatabaseTransaction(std::unique_ptr<detail::Session> session) noexcept
    : session_{std::move(session)} {}

DatabaseTransaction::~DatabaseTransaction() {
  if (!session_->is_open()) return;
  // It is in use at this moment, so there is no safe way on.
  const PlayerState& player = PlayerState::current();
  const bool foreign = &player != session_->player.get();
  if (foreign || !session_->is_innermost()) {
    std::cerr << detail::printable("troupe: " + player.describe() +
                                   " destroys an open transaction of " +
                                   session_->tables->describe() +
                                   (foreign ? " that belongs to another player"
                                            : " inside a call that is part of it"))
              << '\n';
    std::terminate();
  }
  session_->abort();
}

namespace detail {
namespace {

std::shared_ptr<Tables> make_tables(DatabaseEngine engine, std::string name) {
  if (engine == DatabaseEngine::locking) return std::make_shared<LockingTables>(std::move(name));
  return std::make_shared<MultiversionTables>(std::move(name));
}

void require_innermost(const Session& session) {
  if (session.is_innermost()) return;
  throw UsageError{
      session.player->describe() + " ends a transaction of " + session.tables->describe() +
      " inside a call to atomically, read or update that is part of it; end it outside"};
}

}  // namespace

std::string Tables::describe() const {
  return name.empty() ? "an unnamed database" : "the database " + quoted(name);
}

ReadOnlySession::ReadOnlySession(Tables& its_tables, PlayerState& its_player)
    : Session{its_tables, its_player} {
  if (player->transaction == nullptr) return;
  throw UsageError{
      player->describe() + " begins a read-only transaction of " + tables->describe() +
      " inside a run or another transaction, whose writes it would not see; begin it outside"};
}

void ReadOnlySession::note_beginning() noexcept {
  is_open_ = true;
  player->has_unnested_transaction = true;
}

void ReadOnlySession::write(std::string /*key*/, std::optional<std::string> /*value*/) {
  throw UsageError{player->describe() + " writes to " + tables->describe() +
                   " in a read-only transaction; end that, and use begin()"};
}

void ReadOnlySession::abort() noexcept {
  if (!std::exchange(is_open_, false)) return;
  release_snapshot();
  player->has_unnested_transaction = false;
}

ByteDatabase::ByteDatabase(DatabaseEngine engine, std::string name)
    : tables{make_tables(engine, std::move(name))} {}

DatabaseTransaction ByteDatabase::begin() {
  return DatabaseTransaction{tables->begin(player_that_may_begin())};
}

DatabaseTransaction ByteDatabase::begin_read_only() {
  return DatabaseTransaction{tables->begin_read_only(player_that_may_begin())};
}

PlayerState& ByteDatabase::player_that_may_begin() const {
  PlayerState& player = PlayerState::current();
  player.require_may_wait();
  // It could wait for its other transaction, which nobody else can end.
  if (player.has_unnested_transaction ||
      (player.transaction != nullptr && transaction_of(player)->handle != nullptr)) {
    throw UsageError{player.describe() + " begins a transaction of " + tables->describe() +
                     " while it has another open; end that first or, to nest locking transactions, "
                     "begin this one inside atomically()"};
  }
  player.allow_preemption();
  return player;
}

Session& ByteDatabase::session_of(DatabaseTransaction& transaction) const {
  Session& session = *transaction.session_;
  const PlayerState& player = PlayerState::current();
  const auto refuse = [&](const std::string& why) {
    throw UsageError{player.describe() + " gives " + tables->describe() + " a transaction " + why};
  };
  if (session.tables != tables) refuse("that belongs to " + session.tables->describe());
  if (session.player.get() != &player)
    refuse("that belongs to player " + quoted(session.player->name));
  if (!session.is_open()) refuse("that has already committed or aborted; begin a new one");
  return session;
}

std::optional<std::string> ByteDatabase::read(DatabaseTransaction& transaction, std::string key) {
  return session_of(transaction).read(std::move(key));
}

std::vector<Record> ByteDatabase::scan(DatabaseTransaction& transaction, KeyRange range) {
  Session& session = session_of(transaction);
  std::vector<Record> found;
  if (range.first && range.last && !EncodedOrder{}(*range.first, *range.last)) {
    session.player->checkpoint();
    return found;
  }
  while (std::optional<std::string> next = session.scan_some(range, found))
    range.first = std::move(next);
  return found;
}

void ByteDatabase::write(DatabaseTransaction& transaction, std::string key,
                         std::optional<std::string> value) {
  Session& session = session_of(transaction);
  Record record{std::move(key), std::move(value)};
  require_storable(record);
  session.write(std::move(record.key), std::move(record.value));
}

void ByteDatabase::end(DatabaseTransaction& transaction) {
  Session& session = session_of(transaction);
  require_innermost(session);
  try {
    session.end();
  } catch (...) {
    session.abort();
    throw;
  }
}

void ByteDatabase::abort(DatabaseTransaction& transaction) {
  Session& session = session_of(transaction);
  require_innermost(session);
  session.abort();
}

}  // namespace detail
}  // namespace troupe
