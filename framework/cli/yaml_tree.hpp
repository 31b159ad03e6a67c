#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "text.hpp"

namespace cli {

// A YAML value, with aliases and merge keys expanded.
struct Yaml {
  enum class Kind : std::uint8_t { nothing, text, list, map };

  Kind kind = Kind::nothing;
  std::size_t offset = 0;  // In the file.
  std::string text = {};
  std::vector<Yaml> keys = {};  // Of a map: all text, and all different.
  std::vector<Yaml> items = {};

  // Null if the map has no such key.
  [[nodiscard]] const Yaml* find(std::string_view key) const;
};

// Throws BadInput for bad syntax, a repeated key, or a document past the limits on depth and size.
[[nodiscard]] Yaml parse_yaml(TextFile& file);

}  // namespace cli
