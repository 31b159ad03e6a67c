#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>

// Everything that keeps values by key under transactions, behind one interface.
namespace support {

inline constexpr int key_count = 4;  // Keys are from 1 to this.

struct Operations {
  std::function<std::optional<int>(int key)> read;
  std::function<void(int key, std::optional<int> value)> write;
  std::function<std::map<int, int>()> scan = nullptr;
};

struct Subject {
  using Work = std::function<void(const Operations&)>;
  // Commits unless it throws. If it `nests`, a call inside another is a child.
  std::function<void(const Work&)> transact;
  bool nests = false;
  bool ordered_by_commit = false;
};

// "Atomic", "Map", "Locking" or "Multiversion"; or "Unprotected", which isolates nothing, or
// "Snapshot", which is a SnapshotDatabase. Those two work only in a simulation.
[[nodiscard]] Subject make_subject(const std::string& kind);

}  // namespace support
