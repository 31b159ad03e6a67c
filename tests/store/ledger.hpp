#pragma once

#include "faulty_disk.hpp"
#include "files.hpp"

namespace support {

// What a store's two files hold. One that is missing has no value.
struct StoreFiles {
  [[nodiscard]] static StoreFiles at(const std::string& path) {
    const auto bytes_of = [](const std::string& name) {
      return std::filesystem::exists(name) ? std::optional{read_file(name)} : std::nullopt;
    };
    return {bytes_of(path), bytes_of(path + "-wal")};
  }

  void put_at(const std::string& path) const {
    const auto put = [](const std::string& name, const std::optional<std::string>& bytes) {
      std::filesystem::remove(name);
      if (bytes) std::ofstream{name, std::ios::binary} << *bytes;
    };
    put(path, main);
    put(path + "-wal", log);
  }

  bool operator==(const StoreFiles&) const = default;

  std::optional<std::string> main;
  std::optional<std::string> log;
};

inline constexpr std::size_t page_size = 4096;
inline constexpr std::size_t log_header_size = 32;
inline constexpr std::size_t frame_size = 24 + page_size;

// Spares a test the real disk's syncs.
struct QuickDisk {
  FaultyDisk disk{[](FaultyDisk::Call) { return SQLITE_OK; }, FaultyDisk::PowerCuts::ignored};
};

// Each commit changes a counter, an item of a map and a queue.
struct Ledger {
  explicit Ledger(const std::string& path) : store{path} { store.attach_all(count, notes, belt); }

  void advance(int commits = 1, std::size_t note_size = 300) {
    for (; commits > 0; --commits) {
      troupe::atomically([&] {
        count.add(1);
        const auto number = static_cast<int>(count.value());
        notes.put(number * 7 % 40, std::to_string(number) + std::string(note_size, '.'));
        belt.push(number);
        if (belt.size() > 5) static_cast<void>(belt.pop());
      });
    }
  }

  troupe::Store store;
  troupe::Counter count{0, "count"};
  troupe::Map<int, std::string> notes{"notes"};
  troupe::Queue<int> belt{"belt"};
};

// The files after so many commits and a kill.
[[nodiscard]] inline StoreFiles killed_after(int commits) {
  const Place place;
  Ledger ledger{place.path};
  ledger.advance(commits);
  return StoreFiles::at(place.path);
}

[[nodiscard]] inline std::vector<std::string> listing_of(const std::string& path) {
  return listing(troupe::inspect_store(path));
}

inline void flip_bit(std::optional<std::string>& bytes, std::size_t offset, unsigned bit = 0) {
  if (!bytes) throw std::logic_error{"there is no such file"};
  bytes->at(offset) =
      static_cast<char>(static_cast<unsigned char>(bytes->at(offset)) ^ (1U << bit));
}

[[nodiscard]] inline std::size_t size_of(const std::optional<std::string>& bytes) {
  return bytes ? bytes->size() : 0;
}

inline void cut_to(std::optional<std::string>& bytes, std::size_t size) {
  if (bytes) bytes->resize(size);
}

}  // namespace support
