#pragma once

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
  // All that is left, as it is.
  [[nodiscard]] std::string_view rest() { return take(rest_.size()); }
  void finish() const;

  // The next item, whatever it is.
  void append_json(std::string& json, std::size_t depth = 0);

  [[noreturn]] static void fail();

 private:
  [[nodiscard]] unsigned next_byte() const;
  [[nodiscard]] std::uint64_t head(unsigned major);
  [[nodiscard]] std::uint64_t big_endian(std::size_t width);
  [[nodiscard]] std::string_view take(std::uint64_t size);

  std::string_view rest_;
};

// Strings keep their bytes, so the result is UTF-8 only if they are.
[[nodiscard]] std::string to_json(std::string_view bytes);

}  // namespace troupe::detail
