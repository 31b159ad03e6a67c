#include "testing/replay_token.hpp"

#include <charconv>

#include "runtime/text.hpp"
#include "troupe/errors.hpp"

namespace troupe::detail {
namespace {

// Each function takes what it reads from the front of `text`.
bool take_prefix(std::string_view& text, std::string_view prefix) {
  const bool found = text.starts_with(prefix);
  if (found) text.remove_prefix(prefix.size());
  return found;
}

template <class Number>
bool take_number(std::string_view& text, Number& number) {
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  text.remove_prefix(static_cast<std::size_t>(end - text.begin()));
  return error == std::errc{};
}

bool take_triple(std::string_view& text, std::uint32_t& first, std::uint32_t& second,
                 std::uint32_t& third) {
  return take_number(text, first) && take_prefix(text, ".") && take_number(text, second) &&
         take_prefix(text, ".") && take_number(text, third);
}

bool take_item(std::string_view& text, ReplayToken& token) {
  if (take_prefix(text, "-c")) return take_number(text, token.check.emplace());
  if (take_prefix(text, "-f")) {
    auto& [player, place, fault] = token.injections.emplace_back();
    return take_triple(text, player, place, fault);
  }
  auto& [player, step, next] = token.deviations.emplace_back();
  return take_prefix(text, "-") && take_triple(text, player, step, next);
}

std::string triple(std::uint32_t first, std::uint32_t second, std::uint32_t third) {
  return std::to_string(first) + "." + std::to_string(second) + "." + std::to_string(third);
}

}  // namespace

ReplayToken ReplayToken::parse(std::string_view text) {
  const std::string shown = "the replay token " + quoted(printable(text.substr(0, 60)));
  ReplayToken token;
  unsigned version = 0;
  bool good = take_prefix(text, "v") && take_number(text, version);
  if (good && version > 1) {
    throw UsageError{shown + " has version " + std::to_string(version) +
                     ", but this Troupe reads version 1"};
  }
  while (good && !text.empty()) good = take_item(text, token);
  if (!good || version == 0)
    throw UsageError{shown + " is not one that Troupe made; one looks like v1-c512-3.12.4"};
  return token;
}

std::string ReplayToken::text() const {
  std::string text = "v1";
  if (check) text += "-c" + std::to_string(*check);
  for (const auto& [player, step, next] : deviations) text += "-" + triple(player, step, next);
  for (const auto& [player, place, fault] : injections) text += "-f" + triple(player, place, fault);
  return text;
}

}  // namespace troupe::detail
