#pragma once

#include <cstddef>
#include <stdexcept>
#include <string>
#include <string_view>

namespace troupe::text {

// The user's mistake, or a file that cannot be used. The command exits 2.
class BadInput : public std::runtime_error {
 public:
  using runtime_error::runtime_error;
};

struct TextFile {
  std::string name;
  std::string text;  // UTF-8, with no byte order mark and only \n for line ends.

  // Throws BadInput, as `name:line:column: message`.
  [[noreturn]] void fail(std::size_t offset, const std::string& message) const;
  void require_utf8() const;
};

// Reads UTF-8, UTF-16 or UTF-32, with any line ends. "-" is standard input. Throws BadInput.
[[nodiscard]] TextFile read_text_file(const std::string& path, std::size_t max_mebibytes);

// Throws BadInput, also if `path` is the file `input`, which would be lost.
void write_file(const std::string& path, std::string_view content, const std::string& input);

}  // namespace troupe::text
