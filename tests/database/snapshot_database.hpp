#pragma once

#include <map>
#include <optional>
#include <troupe/troupe.hpp>

namespace support {

// An engine that is broken on purpose: it has snapshot isolation, and so allows write skew.
class SnapshotDatabase {
 public:
  using Values = std::map<int, std::optional<int>>;
  struct Handle {
    Values found;
    Values written = {};
  };

  [[nodiscard]] Handle begin() const { return {values_}; }

  [[nodiscard]] static std::optional<int> read(Handle& handle, int key) {
    troupe::yield();
    return handle.written.contains(key) ? handle.written[key] : handle.found[key];
  }
  static void write(Handle& handle, int key, int value) { handle.written[key] = value; }
  static void erase(Handle& handle, int key) { handle.written[key].reset(); }

  void end(Handle& handle) {
    for (const auto& [key, value] : handle.written) {
      if (values_[key] != handle.found[key]) throw troupe::Conflict{"the first to commit wins"};
    }
    for (const auto& [key, value] : handle.written) values_[key] = value;
  }
  static void abort(Handle& /*handle*/) {}

 private:
  Values values_;
};

}  // namespace support
