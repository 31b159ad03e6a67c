#include "fields.hpp"

#include <algorithm>
#include <cctype>
#include <charconv>

#include "text.hpp"

namespace cli {
namespace {

constexpr std::size_t longest_name = 256;
// With the limit on steps, no sum can then overflow.
constexpr std::int64_t largest_integer = 1'000'000'000'000;
constexpr std::chrono::hours longest_duration{10'000};

}  // namespace

void Fields::expected(const Yaml& value, const std::string& what) const {
  const std::vector<std::string> found{"nothing", in_quotes(value.text), "a list", "a map"};
  fail(value, "expected " + what + ", but found " + found[static_cast<std::size_t>(value.kind)]);
}

const Yaml& Fields::map(const Yaml& value, const std::string& example) const {
  if (value.kind != Yaml::Kind::map && value.kind != Yaml::Kind::nothing)
    expected(value, "a map, such as " + example);
  return value;  // NOLINT(bugprone-return-const-ref-from-parameter): the tree outlives it.
}

const Yaml& Fields::record(const Yaml& value, const std::vector<std::string>& keys) const {
  for (const Yaml& key : map(value, "{" + keys.front() + ": ...}").keys) {
    if (std::ranges::find(keys, key.text) != keys.end()) continue;
    const bool run_together = key.text.find(':') != std::string::npos;
    fail(key, "unknown key " + in_quotes(key.text) + "; " +
                  (run_together ? "put a space after the colon" : suggest(key.text, keys)));
  }
  return value;  // NOLINT(bugprone-return-const-ref-from-parameter): the tree outlives it.
}

const Yaml& Fields::required(const Yaml& record, const std::string& key,
                             const std::string& owner) const {
  const Yaml* const value = record.find(key);
  if (value == nullptr) fail(record, owner + " has no " + in_quotes(key) + "; add it");
  if (value->kind != Yaml::Kind::text && value->items.empty())
    fail(*value, in_quotes(key) + " is empty; " + owner + " needs at least one");
  return *value;
}

std::span<const Yaml> Fields::list(const Yaml& value) {
  if (value.kind == Yaml::Kind::list || value.kind == Yaml::Kind::nothing) return value.items;
  return {&value, 1};
}

const std::string& Fields::name(const Yaml& value) const {
  if (value.text.empty()) expected(value, "a name");
  if (value.text.size() > longest_name)
    fail(value, "this name is longer than 256 bytes, which is the limit");
  if (printable(value.text) != value.text)
    fail(value, "the name " + in_quotes(value.text) + " has an invisible character; remove it");
  return value.text;
}

std::size_t Fields::look_up(const Yaml& value, const Names& names) const {
  if (names.contains(name(value))) return names.number_of(value.text);
  fail(value, "unknown " + names.kind() + " " + in_quotes(value.text) + "; " +
                  suggest(value.text, names.all()));
}

std::int64_t Fields::integer(const Yaml& value) const {
  const std::string_view text =
      std::string_view{value.text}.substr(value.text.starts_with('+') ? 1 : 0);
  std::int64_t number = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  if (error == std::errc::invalid_argument || end != text.end()) expected(value, "a whole number");
  if (error != std::errc{} || number > largest_integer || number < -largest_integer) {
    fail(value, in_quotes(text) + " is past the limit of " + std::to_string(largest_integer) +
                    " either way");
  }
  return number;
}

bool Fields::flag(const Yaml& value) const {
  std::string word = value.text;
  std::ranges::transform(word, word.begin(),
                         [](unsigned char letter) { return std::tolower(letter); });
  if (word == "true" || word == "yes" || word == "on") return true;
  if (word == "false" || word == "no" || word == "off") return false;
  expected(value, "true or false");
}

std::chrono::nanoseconds Fields::duration(const Yaml& value) const {
  static const std::map<std::string, double, std::less<>> units{
      {"us", 1e3}, {"µs", 1e3}, {"ms", 1e6}, {"s", 1e9}, {"min", 6e10}, {"h", 3.6e12}};
  const std::string_view text = value.text;
  double number = -1;
  const char* const end = std::from_chars(text.begin(), text.end(), number).ptr;
  const auto unit = units.find(
      std::string_view{std::find_if(end, text.end(), [](char c) { return c != ' '; }), text.end()});
  if (unit == units.end() || !(number >= 0))
    expected(value, "a duration, such as 10ms, in us, ms, s, min or h");
  const std::chrono::duration<double, std::nano> length{number * unit->second};
  if (length > longest_duration) fail(value, in_quotes(text) + " is past the limit of 10000h");
  return std::chrono::round<std::chrono::nanoseconds>(length);
}

}  // namespace cli
