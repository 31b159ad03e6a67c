#pragma once

#include <exception>
#include <string>
#include <string_view>

#include "troupe/time.hpp"

// Pieces of error messages and log lines.
namespace troupe::detail {

// An object, so that argument-dependent lookup cannot find std::quoted instead.
inline constexpr auto quoted = [](std::string_view text) { return '"' + std::string{text} + '"'; };

// Spells out control characters, so that the text stays one line and cannot steer a terminal.
[[nodiscard]] std::string printable(std::string_view text);

[[nodiscard]] std::string to_text(Duration duration);

// The readable form of a name from std::type_info.
[[nodiscard]] std::string demangled(const char* name);

// What the exception says of itself, or else its type.
[[nodiscard]] std::string message_of(const std::exception_ptr& error);

// Adds `item` to a list in a sentence.
void append_item(std::string& list, std::string_view item, std::string_view separator = ", ");

}  // namespace troupe::detail
