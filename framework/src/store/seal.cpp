#include "store/seal.hpp"

#include <algorithm>
#include <array>
#include <boost/crc.hpp>
#include <boost/endian/conversion.hpp>
#include <random>

namespace troupe::detail {
namespace {

// The seal's two copies and its mark each have a sector to themselves.
constexpr std::size_t sector_size = 512;
constexpr std::size_t mark_sector = 2;
constexpr std::size_t seal_row_size = 3 * sector_size;
constexpr std::uint64_t seal_offset = std::uint64_t{seal_page} * page_size - seal_row_size;

constexpr std::size_t field_size = sizeof(std::uint64_t);
template <std::size_t Count>
using Fields = std::array<std::uint64_t, Count>;
template <std::size_t Count>
constexpr std::size_t packed_size = (Count + 1) * field_size;

std::uint32_t crc_of(std::string_view bytes) {
  boost::crc_32_type crc;
  crc.process_bytes(bytes.data(), bytes.size());
  return crc.checksum();
}

void append_field(std::string& bytes, std::uint64_t field) {
  std::array<unsigned char, field_size> big_endian{};
  boost::endian::store_big_u64(big_endian.data(), field);
  bytes.append(big_endian.begin(), big_endian.end());
}

// The fields, and then their checksum.
template <std::size_t Count>
std::string pack(const Fields<Count>& fields) {
  std::string bytes;
  for (const std::uint64_t field : fields) append_field(bytes, field);
  append_field(bytes, crc_of(bytes));
  return bytes;
}

template <std::size_t Count>
std::optional<Fields<Count>> unpack(std::string_view bytes) {
  if (bytes.size() != packed_size<Count>) return std::nullopt;
  Fields<Count> fields{};
  for (std::size_t index = 0; index < Count * field_size; ++index) {
    std::uint64_t& field = fields.at(index / field_size);
    field = (field << 8U) | static_cast<unsigned char>(bytes[index]);
  }
  return pack(fields) == bytes ? std::optional{fields} : std::nullopt;
}

template <std::size_t Count>
std::optional<Fields<Count>> read_sector(const PlainFile& file, std::size_t sector) {
  return unpack<Count>(file.read(seal_offset + sector * sector_size, packed_size<Count>));
}

std::optional<Seal> read_copy(const PlainFile& file, std::size_t copy) {
  const std::optional<Fields<5>> fields = read_sector<5>(file, copy);
  if (!fields) return std::nullopt;
  const auto [serial, opening, earlier_opening, earlier_writes, needs_log] = *fields;
  return Seal{serial, opening, earlier_opening, earlier_writes, needs_log != 0, earlier_writes};
}

}  // namespace

std::string Stamp::bytes() const { return pack<3>({opening, writes, digest}); }

std::optional<Stamp> Stamp::at_end_of(std::string_view bytes) {
  bytes.remove_prefix(bytes.size() - std::min(bytes.size(), packed_size<3>));
  const std::optional<Fields<3>> fields = unpack<3>(bytes);
  if (!fields) return std::nullopt;
  const auto [opening, writes, digest] = *fields;
  return Stamp{opening, writes, digest};
}

std::optional<Stamp> Stamp::in(const PlainFile& file) {
  return at_end_of(file.read(std::uint64_t{stamp_page - 1} * page_size, page_size));
}

std::uint64_t draw_opening() {
  std::random_device random;
  return std::uniform_int_distribution<std::uint64_t>{1}(random);
}

Seal Seal::closed_at(const Stamp& stamp, std::uint64_t serial) {
  return {serial, stamp.opening, stamp.opening, stamp.writes, false, stamp.writes};
}

std::optional<Seal> Seal::in(const PlainFile& file) {
  const std::optional<Seal> first = read_copy(file, 0);
  const std::optional<Seal> second = read_copy(file, 1);
  std::optional<Seal> seal = !first || (second && second->serial > first->serial) ? second : first;
  if (!seal) return std::nullopt;
  seal->has_damaged_copy = !first || !second;
  if (const std::optional<Fields<2>> mark = read_sector<2>(file, mark_sector)) {
    const auto [serial, acknowledged] = *mark;
    if (serial >= seal->serial) seal->acknowledged = acknowledged;
    // A mark follows only a durable seal that needs the log, so the copy that says so is damaged.
    if (serial > seal->serial) seal->needs_log = true;
  }
  return seal;
}

bool Seal::admits(const Stamp& stamp) const noexcept {
  if (stamp.opening == opening) return stamp.writes >= earlier_writes;
  return stamp.opening == earlier_opening && stamp.writes == earlier_writes;
}

std::string Seal::row() const {
  std::string copy = patch().bytes;
  copy.resize(sector_size);
  return copy + copy + std::string(sector_size, '\0');
}

Patch Seal::patch() const {
  return {seal_offset + serial % 2 * sector_size,
          pack<5>({serial, opening, earlier_opening, earlier_writes, needs_log ? 1U : 0U})};
}

Patch Seal::mark() const {
  return {seal_offset + mark_sector * sector_size, pack<2>({serial, acknowledged})};
}

}  // namespace troupe::detail
