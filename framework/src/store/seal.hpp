#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "store/plain_file.hpp"

// What proves a store whole. SQLite takes a log that is damaged or missing for one that is short,
// and any log for the file's own. So every write leaves a Stamp in the log, and the file keeps a
// Seal that says which log it needs.
namespace troupe::detail {

inline constexpr std::uint32_t page_size = 4096;
// Each is the one row of a table, which SQLite puts at the end of that table's page.
inline constexpr std::uint32_t seal_page = 2;
inline constexpr std::uint32_t stamp_page = 3;

// Says which state the records are in. It changes with every write.
struct Stamp {
  [[nodiscard]] std::string bytes() const;
  // Nothing unless the bytes end with a sound one.
  [[nodiscard]] static std::optional<Stamp> at_end_of(std::string_view bytes);
  // As it is in the file itself, whatever the log says.
  [[nodiscard]] static std::optional<Stamp> in(const PlainFile& file);
  [[nodiscard]] bool operator==(const Stamp&) const = default;

  std::uint64_t opening = 0;  // Drawn at random by each opening that writes.
  std::uint64_t writes = 0;   // Since the store was made. Each is one or more commits.
  std::uint64_t digest = 0;   // Of all the records.
};

[[nodiscard]] std::uint64_t draw_opening();

// Some bytes, and where in the file they go.
struct Patch {
  std::uint64_t offset = 0;
  std::string bytes;
};

// It is written straight to the file, and never passes through the log.
struct Seal {
  // For a file that holds everything by itself.
  [[nodiscard]] static Seal closed_at(const Stamp& stamp, std::uint64_t serial);
  // Nothing if neither copy is sound.
  [[nodiscard]] static std::optional<Seal> in(const PlainFile& file);

  // Whether the records can have come to that state through this file.
  [[nodiscard]] bool admits(const Stamp& stamp) const noexcept;

  // The whole row, for a new file.
  [[nodiscard]] std::string row() const;
  // Replaces the older of the two copies, so that a torn write leaves the newer.
  [[nodiscard]] Patch patch() const;
  // Records `acknowledged`. It needs no sync: if it is lost, less is known and nothing is wrong.
  [[nodiscard]] Patch mark() const;

  std::uint64_t serial = 0;
  std::uint64_t opening = 0;
  // The stamp that this opening found.
  std::uint64_t earlier_opening = 0;
  std::uint64_t earlier_writes = 0;
  bool needs_log = false;
  std::uint64_t acknowledged = 0;  // At least this many writes were durable.
  bool has_damaged_copy = false;
};

}  // namespace troupe::detail
