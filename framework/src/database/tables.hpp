#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "runtime/player_state.hpp"
#include "transaction/open_transaction.hpp"
#include "troupe/database.hpp"

namespace troupe::detail {

class Session;

// A long scan lets go of its engine's lock after so many keys, so that it holds up no writer.
inline constexpr std::size_t keys_scanned_at_once = 256;

// One of the two engines, with its data.
class Tables : public std::enable_shared_from_this<Tables> {
 public:
  explicit Tables(std::string its_name) noexcept : name{std::move(its_name)} {}
  virtual ~Tables() = default;
  Tables(const Tables&) = delete;
  Tables& operator=(const Tables&) = delete;

  [[nodiscard]] virtual std::unique_ptr<Session> begin(PlayerState& player) = 0;
  [[nodiscard]] virtual std::unique_ptr<Session> begin_read_only(PlayerState& player) = 0;
  [[nodiscard]] std::string describe() const;

  const std::string name;
};

// One transaction in an engine. Only its own player calls it, and only `abort` once it has ended.
class Session : public OpenTransaction {
 public:
  Session(Tables& its_tables, PlayerState& its_player)
      : tables{its_tables.shared_from_this()}, player{its_player.shared_from_this()} {}
  virtual ~Session() = default;
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;

  [[nodiscard]] virtual bool is_open() const noexcept = 0;
  // Whether the player is outside everything that it has begun within the transaction.
  [[nodiscard]] virtual bool is_innermost() const noexcept = 0;

  [[nodiscard]] virtual std::optional<std::string> read(std::string key) = 0;
  // Appends the start of a range that is not empty. Returns the key at which the rest begins.
  [[nodiscard]] virtual std::optional<std::string> scan_some(const KeyRange& range,
                                                             std::vector<Record>& found) = 0;
  virtual void write(std::string key, std::optional<std::string> value) = 0;
  virtual void end() = 0;

  const std::shared_ptr<Tables> tables;
  const std::shared_ptr<PlayerState> player;
};

// What the read-only transactions of both engines have in common.
class ReadOnlySession : public Session {
 public:
  ReadOnlySession(Tables& its_tables, PlayerState& its_player);

  [[nodiscard]] bool is_open() const noexcept final { return is_open_; }
  [[nodiscard]] bool is_innermost() const noexcept final { return true; }
  [[noreturn]] void write(std::string key, std::optional<std::string> value) final;
  void end() final { abort(); }
  void abort() noexcept final;

 protected:
  // The last thing that a constructor does.
  void note_beginning() noexcept;
  virtual void release_snapshot() noexcept = 0;

 private:
  bool is_open_ = false;
};

}  // namespace troupe::detail
