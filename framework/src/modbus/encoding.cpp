#include "modbus/encoding.hpp"

#include <algorithm>
#include <bit>
#include <charconv>
#include <cmath>

#include "modbus/point.hpp"

namespace troupe::modbus {
namespace {

using detail::NumberRange;
using detail::Numeric;

constexpr int bits_in_word = 16;

struct FormatTraits {
  const char* name;
  NumberRange range;
};

FormatTraits traits_of(const Point& point) noexcept {
  if (holds_bits(point.table)) return {"a coil", {NumberRange::Kind::whole, 0, 1}};
  switch (point.format) {
    case Format::int16: return {"int16", Numeric<std::int16_t>::range()};
    case Format::uint16: return {"uint16", Numeric<std::uint16_t>::range()};
    case Format::int32: return {"int32", Numeric<std::int32_t>::range()};
    case Format::uint32: return {"uint32", Numeric<std::uint32_t>::range()};
    case Format::float32: break;
  }
  return {"float32", Numeric<float>::range()};
}

double number_in(const Point& point, Words words) noexcept {
  if (point.bit) return (words[0] >> *point.bit) & 1;
  if (point.format == Format::int16) return static_cast<std::int16_t>(words[0]);
  if (point.format == Format::uint16) return words[0];
  if (point.word_order == WordOrder::low_first) std::swap(words[0], words[1]);
  const std::uint32_t both = (std::uint32_t{words[0]} << bits_in_word) | words[1];
  if (point.format == Format::int32) return static_cast<std::int32_t>(both);
  if (point.format == Format::uint32) return both;
  return std::bit_cast<float>(both);
}

Words words_of(const Point& point, double number) noexcept {
  const std::uint32_t both = point.format == Format::float32
                                 ? std::bit_cast<std::uint32_t>(static_cast<float>(number))
                                 : static_cast<std::uint32_t>(static_cast<std::int64_t>(number));
  const auto low = static_cast<std::uint16_t>(both);
  const auto high = static_cast<std::uint16_t>(both >> bits_in_word);
  if (point.format == Format::int16 || point.format == Format::uint16) return {low, 0};
  return point.word_order == WordOrder::low_first ? Words{low, high} : Words{high, low};
}

std::string number_text(long double number) {
  constexpr int digits = 12;
  std::array<char, 32> text{};
  const auto written = std::to_chars(text.data(), text.data() + text.size(), number,
                                     std::chars_format::general, digits);
  return {text.data(), written.ptr};
}

std::string misfit_text(double value, const char* what, long double one_end,
                        long double other_end) {
  return number_text(value) + " does not fit " + what + ", which holds " +
         number_text(std::min(one_end, other_end)) + " to " +
         number_text(std::max(one_end, other_end));
}

}  // namespace

double decode(const Point& point, Words words) noexcept {
  return (number_in(point, words) * point.scale) + point.offset;
}

std::optional<Words> encode(const Point& point, double value) noexcept {
  const double exact = (value - point.offset) / point.scale;
  if (!std::isfinite(exact)) return std::nullopt;
  const std::optional<double> number = narrow(traits_of(point).range, exact);
  if (!number) return std::nullopt;
  return words_of(point, *number);
}

std::optional<double> narrow(const NumberRange& type, double value) noexcept {
  if (type.kind == NumberRange::Kind::real && !std::isfinite(value)) return value;
  if (std::isnan(value)) return std::nullopt;
  if (type.kind == NumberRange::Kind::truth) return value == 0 ? 0 : 1;
  const double nearest = type.kind == NumberRange::Kind::whole ? std::round(value) : value;
  if (nearest < type.lowest || nearest > type.highest) return std::nullopt;
  return nearest;
}

std::string describe_misfit(const Point& point, double value) {
  const FormatTraits format = traits_of(point);
  const bool is_scaled = point.scale != 1 || point.offset != 0;
  return misfit_text(value, format.name, (format.range.lowest * point.scale) + point.offset,
                     (format.range.highest * point.scale) + point.offset) +
         (is_scaled ? " as it is scaled" : "");
}

std::string describe_misfit(const NumberRange& type, double value) {
  return misfit_text(value, "the signal's type", type.lowest, type.highest);
}

}  // namespace troupe::modbus
