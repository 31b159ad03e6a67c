#pragma once

#include <compare>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

// Stored values are a subset of CBOR (RFC 8949): integers, booleans, doubles, byte strings and
// arrays of known length.
namespace troupe::detail {

class Encoder {
 public:
  void boolean(bool value);
  void integer(std::int64_t value);
  void natural(std::uint64_t value);
  void real(double value);
  void text(std::string_view value);
  // The elements follow.
  void array(std::size_t size);

  std::string bytes;

 private:
  void head(unsigned major, std::uint64_t argument);
  void big_endian(std::uint64_t value, unsigned width);
};

// Each call throws StorageError if the next item is not of the kind or range asked for.
class Decoder {
 public:
  explicit Decoder(std::string_view bytes) noexcept : rest_{bytes} {}

  [[nodiscard]] bool boolean();
  [[nodiscard]] std::int64_t integer(std::int64_t least, std::int64_t most);
  [[nodiscard]] std::uint64_t natural(std::uint64_t most);
  [[nodiscard]] double real();
  [[nodiscard]] std::string_view text();
  [[nodiscard]] std::size_t array();
  void array_of(std::size_t size);
  [[nodiscard]] bool is_at_array() const;
  // The next item, as it is.
  [[nodiscard]] std::string_view item();
  // All that is left, as it is.
  [[nodiscard]] std::string_view rest() { return take(rest_.size()); }
  void finish() const;

  // The next item, whatever it is.
  void append_json(std::string& json, std::size_t depth = 0);

  // Of the next item of each; see EncodedOrder.
  [[nodiscard]] std::strong_ordering compare(Decoder& other);

  [[noreturn]] static void fail();
  [[noreturn]] static void fail_to_fit(std::size_t elements);

 private:
  [[nodiscard]] int rank_among_numbers() const;
  [[nodiscard]] std::strong_ordering compare_arrays(Decoder& other);
  [[nodiscard]] unsigned next_byte() const;
  [[nodiscard]] std::uint64_t head(unsigned major);
  [[nodiscard]] std::uint64_t big_endian(std::size_t width);
  [[nodiscard]] std::string_view take(std::uint64_t size);

  std::string_view rest_;
};

// Orders encoded values of one type as `<` orders numbers, strings and sequences of them. Only
// equal bytes are equivalent, so -0.0 comes before 0.0, and a NaN has a place.
struct EncodedOrder {
  [[nodiscard]] bool operator()(std::string_view first, std::string_view second) const;
};

// Strings keep their bytes, so the result is UTF-8 only if they are.
[[nodiscard]] std::string to_json(std::string_view bytes);

}  // namespace troupe::detail
