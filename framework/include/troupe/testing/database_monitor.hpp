#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "troupe/testing/monitor.hpp"

namespace troupe::testing {

// A call to a database, or its return.
struct DatabaseEvent {
  enum class Operation : std::uint8_t { begin, read, write, end, abort };
  enum class Phase : std::uint8_t {
    call,
    done,
    conflict,  // The database has aborted the transaction.
    failed,    // The call was interrupted or refused, and had no effect.
  };

  Operation operation = Operation::begin;
  Phase phase = Phase::call;
  std::uint64_t transaction = 0;          // Any number that no other has had.
  std::string key = {};                   // In the call of a read or a write.
  std::optional<std::string> value = {};  // In the call of a write, and the return of a read.
};

// Checks events against the serializable database interface, between "the application" and "the
// database". It shares no code with the engines. Thread-safe.
class DatabaseMonitor {
 public:
  DatabaseMonitor();
  ~DatabaseMonitor();
  DatabaseMonitor(const DatabaseMonitor&) = delete;
  DatabaseMonitor& operator=(const DatabaseMonitor&) = delete;

  // Any other key is absent at the start.
  void initially(const std::string& key, std::string value);

  // Report a call before it is made, and a return after it.
  void observe(const DatabaseEvent& event);

  // Declares that nothing more will happen, so that an open call or transaction is a breach. Throws
  // Error if it cannot decide whether the history is serializable; see History::check.
  void finish();

  [[nodiscard]] std::optional<Breach> breach() const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace troupe::testing
