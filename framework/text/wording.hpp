#pragma once

#include <chrono>
#include <string>
#include <string_view>
#include <vector>

// Pieces of messages and reports.
namespace troupe::text {

// Spells out control characters, so that a user's text cannot break a line or steer a terminal.
[[nodiscard]] std::string printable(std::string_view text);

// Printable, in quotes, and cut short if it is long.
[[nodiscard]] std::string in_quotes(std::string_view text);

// `did you mean "x"?` if one of `known` is close to `word`, and otherwise a list of them.
[[nodiscard]] std::string suggest(std::string_view word, const std::vector<std::string>& known);

[[nodiscard]] std::string joined(const std::vector<std::string>& items,
                                 std::string_view separator = ", ");

// "1 step", "2 steps"
[[nodiscard]] std::string counted(std::size_t count, const std::string& noun);

[[nodiscard]] std::string time_text(std::chrono::nanoseconds time);

// Lines of aligned columns.
[[nodiscard]] std::string table(const std::vector<std::vector<std::string>>& rows);

// The number of characters in UTF-8 text.
[[nodiscard]] std::size_t width_of(std::string_view text);

}  // namespace troupe::text
