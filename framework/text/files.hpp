#pragma once

#include <cstddef>
#include <functional>
#include <stdexcept>
#include <string>
#include <string_view>

namespace troupe::text {

// The user's mistake, or a file that cannot be used. The command exits 2.
class BadInput : public std::runtime_error {
 public:
  using runtime_error::runtime_error;
};

inline constexpr std::string_view replacement_character = "\ufffd";

struct TextFile {
  std::string name;
  std::string text;  // UTF-8, with no byte order mark and only \n for line ends.

  // Throws BadInput, as `name:line:column: message`.
  [[noreturn]] void fail(std::size_t offset, const std::string& message) const;
  // Replaces each byte that is not UTF-8 with `replacement_character`, if `is_in_comment` says so
  // of its offset, and otherwise throws BadInput. It asks in rising order, and returns whether it
  // has replaced any.
  bool require_utf8_outside(const std::function<bool(std::size_t offset)>& is_in_comment);
  [[noreturn]] void refuse_encoding(std::size_t offset) const;
};

// Reads UTF-8, UTF-16 or UTF-32, with any line ends. "-" is standard input. Throws BadInput.
[[nodiscard]] TextFile read_text_file(const std::string& path, std::size_t max_mebibytes);

// Throws BadInput, also if `path` is the file `input`, which would be lost.
void write_file(const std::string& path, std::string_view content, const std::string& input);

}  // namespace troupe::text
