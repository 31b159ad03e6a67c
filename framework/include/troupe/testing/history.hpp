#pragma once

#include <cstdint>
#include <iosfwd>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace troupe::testing {

struct Serializability {
  enum class Answer : std::uint8_t {
    yes,
    no,
    undecided,  // The search ran out of steps.
  };

  Answer answer = Answer::yes;
  // If yes: the committed top-level transactions, in an order that explains all that they read.
  std::vector<std::uint64_t> order = {};
  // Otherwise: why not.
  std::string explanation = {};

  explicit operator bool() const noexcept { return answer == Answer::yes; }
};

std::ostream& operator<<(std::ostream& out, const Serializability& serializability);

// A record of what transactions read and wrote, which can be checked for serializability.
// Thread-safe, and no call lets another simulated player run. Naming a transaction that has not
// begun, or has ended, throws UsageError.
//
// A child's operations count as its parent's, at the point where its end is recorded. So if it has
// siblings on other players, record that while it still holds its locks. An aborted child leaves
// no writes, but what it read must still be explained.
class History {
 public:
  using Transaction = std::uint64_t;         // Numbered from 1, in the order of `begin`.
  using Value = std::optional<std::string>;  // Nothing if the key is absent.

  History();
  ~History();
  History(const History&) = delete;
  History& operator=(const History&) = delete;

  // Any other key is absent at the start.
  void initially(const std::string& key, Value value);

  [[nodiscard]] Transaction begin(std::optional<Transaction> parent = std::nullopt);
  void read(Transaction transaction, const std::string& key, Value value);
  void write(Transaction transaction, const std::string& key, Value value);
  // Its children must have ended. If every top-level commit has a `timestamp`, the check demands
  // their order, and otherwise accepts any.
  void commit(Transaction transaction, std::optional<std::uint64_t> timestamp = std::nullopt);
  // Also aborts its open descendants.
  void abort(Transaction transaction);

  // Whether the committed top-level transactions, run one at a time in some order, would have read
  // what they did. It takes linear time if the order of commits or of beginnings will do. Otherwise
  // it searches, for up to `steps`; that is quickest if no value is written twice to a key.
  [[nodiscard]] Serializability check(std::uint64_t steps = 10'000'000) const;

 private:
  struct Log;
  std::unique_ptr<Log> log_;
};

}  // namespace troupe::testing
