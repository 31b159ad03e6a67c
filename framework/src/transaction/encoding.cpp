#include "troupe/detail/encoding.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cmath>
#include <limits>

#include "troupe/errors.hpp"

namespace troupe::detail {
namespace {

namespace cbor {
constexpr unsigned natural = 0;
constexpr unsigned negative = 1;
constexpr unsigned bytes = 2;
constexpr unsigned array = 4;
constexpr unsigned no = 0xf4;
constexpr unsigned yes = 0xf5;
constexpr unsigned real = 0xfb;
constexpr unsigned first_wide = 24;  // Smaller arguments fit in the first byte.
constexpr std::size_t deepest = 100;
}  // namespace cbor

std::string json_number(double value) {
  if (std::isnan(value)) return "\"nan\"";
  if (std::isinf(value)) return value > 0 ? "\"inf\"" : "\"-inf\"";
  std::array<char, 32> digits{};
  return {digits.data(), std::to_chars(digits.begin(), digits.end(), value).ptr};
}

// Ascends as the numbers do.
std::uint64_t place_of(double value) {
  constexpr std::uint64_t sign = std::uint64_t{1} << 63U;
  const auto bits = std::bit_cast<std::uint64_t>(value);
  return (bits & sign) != 0 ? ~bits : bits | sign;
}

void append_json_string(std::string& json, std::string_view text) {
  constexpr std::string_view hex = "0123456789abcdef";
  json += '"';
  for (const char letter : text) {
    const auto code = static_cast<unsigned char>(letter);
    if (code < ' ') {
      json += {'\\', 'u', '0', '0', hex[code / 16], hex[code % 16]};
      continue;
    }
    if (letter == '"' || letter == '\\') json += '\\';
    json += letter;
  }
  json += '"';
}

}  // namespace

void Encoder::boolean(bool value) { big_endian(value ? cbor::yes : cbor::no, 1); }

void Encoder::integer(std::int64_t value) {
  const auto bits = static_cast<std::uint64_t>(value);
  head(value < 0 ? cbor::negative : cbor::natural, value < 0 ? ~bits : bits);
}

void Encoder::natural(std::uint64_t value) { head(cbor::natural, value); }

void Encoder::real(double value) {
  big_endian(cbor::real, 1);
  big_endian(std::bit_cast<std::uint64_t>(value), 8);
}

void Encoder::text(std::string_view value) {
  head(cbor::bytes, value.size());
  bytes += value;
}

void Encoder::array(std::size_t size) { head(cbor::array, size); }

void Encoder::head(unsigned major, std::uint64_t argument) {
  if (argument < cbor::first_wide) return big_endian((major << 5U) + argument, 1);
  const unsigned width = std::bit_ceil((static_cast<unsigned>(std::bit_width(argument)) + 7) / 8);
  big_endian((major << 5U) + cbor::first_wide + static_cast<unsigned>(std::countr_zero(width)), 1);
  big_endian(argument, width);
}

void Encoder::big_endian(std::uint64_t value, unsigned width) {
  while (width-- > 0) bytes += static_cast<char>(value >> (8 * width));
}

bool Decoder::boolean() {
  const std::uint64_t byte = big_endian(1);
  if (byte != cbor::yes && byte != cbor::no) fail();
  return byte == cbor::yes;
}

std::int64_t Decoder::integer(std::int64_t least, std::int64_t most) {
  const bool negative = next_byte() >> 5U == cbor::negative;
  const std::uint64_t argument = head(negative ? cbor::negative : cbor::natural);
  const auto value = static_cast<std::int64_t>(negative ? ~argument : argument);
  if ((value < 0) != negative || value < least || value > most) fail();
  return value;
}

std::uint64_t Decoder::natural(std::uint64_t most) {
  const std::uint64_t value = head(cbor::natural);
  if (value > most) fail();
  return value;
}

double Decoder::real() {
  if (big_endian(1) != cbor::real) fail();
  return std::bit_cast<double>(big_endian(8));
}

std::string_view Decoder::text() { return take(head(cbor::bytes)); }

std::size_t Decoder::array() {
  const std::uint64_t size = head(cbor::array);
  if (size > rest_.size()) fail();
  return size;
}

void Decoder::array_of(std::size_t size) {
  if (array() != size) fail();
}

bool Decoder::is_at_array() const { return next_byte() >> 5U == cbor::array; }

std::string_view Decoder::item() {
  const std::string_view start = rest_;
  std::string ignored;
  append_json(ignored);
  return start.substr(0, start.size() - rest_.size());
}

void Decoder::finish() const {
  if (!rest_.empty()) fail();
}

void Decoder::append_json(std::string& json, std::size_t depth) {
  if (depth > cbor::deepest) fail();
  switch (next_byte() >> 5U) {
    case cbor::natural: json += std::to_string(head(cbor::natural)); break;
    case cbor::negative:
      json += std::to_string(integer(std::numeric_limits<std::int64_t>::min(), -1));
      break;
    case cbor::bytes: append_json_string(json, text()); break;
    case cbor::array:
      json += '[';
      for (std::size_t left = array(); left > 0; --left) {
        append_json(json, depth + 1);
        if (left > 1) json += ',';
      }
      json += ']';
      break;
    default:
      if (next_byte() == cbor::real) {
        json += json_number(real());
      } else {
        json += boolean() ? "true" : "false";
      }
  }
}

std::strong_ordering Decoder::compare(Decoder& other) {
  const unsigned major = next_byte() >> 5U;
  if (major != other.next_byte() >> 5U) return rank_among_numbers() <=> other.rank_among_numbers();
  switch (major) {
    case cbor::natural: return head(major) <=> other.head(major);
    case cbor::negative: return other.head(major) <=> head(major);
    case cbor::bytes: return text() <=> other.text();
    case cbor::array: return compare_arrays(other);
    default:
      if (next_byte() == cbor::real) return place_of(real()) <=> place_of(other.real());
      return boolean() <=> other.boolean();
  }
}

// An integer of more than 64 bits is an array that begins with its upper half.
int Decoder::rank_among_numbers() const {
  if (!is_at_array()) return next_byte() >> 5U == cbor::negative ? -1 : 1;
  Decoder inside = *this;
  inside.array_of(2);
  return inside.next_byte() >> 5U == cbor::negative ? -2 : 2;
}

std::strong_ordering Decoder::compare_arrays(Decoder& other) {
  const std::size_t own_size = array();
  const std::size_t other_size = other.array();
  for (std::size_t left = std::min(own_size, other_size); left > 0; --left) {
    if (const std::strong_ordering order = compare(other); std::is_neq(order)) return order;
  }
  return own_size <=> other_size;
}

bool EncodedOrder::operator()(std::string_view first, std::string_view second) const {
  Decoder other{second};
  return std::is_lt(Decoder{first}.compare(other));
}

void Decoder::fail() { throw StorageError{"a stored value does not have the form of its type"}; }

void Decoder::fail_to_fit(std::size_t elements) {
  throw StorageError{"a container does not come back with the " + std::to_string(elements) +
                     " elements that are stored; specialise troupe::Codec for it"};
}

unsigned Decoder::next_byte() const {
  if (rest_.empty()) fail();
  return static_cast<unsigned char>(rest_.front());
}

std::uint64_t Decoder::head(unsigned major) {
  const std::uint64_t byte = big_endian(1);
  const std::uint64_t argument = byte % 32;
  if (byte >> 5U != major || argument > cbor::first_wide + 3) fail();
  return argument < cbor::first_wide ? argument : big_endian(1U << (argument - cbor::first_wide));
}

std::uint64_t Decoder::big_endian(std::size_t width) {
  std::uint64_t value = 0;
  for (const char byte : take(width)) value = (value << 8U) | static_cast<unsigned char>(byte);
  return value;
}

std::string_view Decoder::take(std::uint64_t size) {
  if (size > rest_.size()) fail();
  const std::string_view taken = rest_.substr(0, size);
  rest_.remove_prefix(size);
  return taken;
}

std::string to_json(std::string_view bytes) {
  Decoder decoder{bytes};
  std::string json;
  decoder.append_json(json);
  decoder.finish();
  return json;
}

}  // namespace troupe::detail
