#pragma once

#include <array>
#include <chrono>
#include <concepts>
#include <limits>
#include <optional>
#include <string>
#include <tuple>
#include <type_traits>
#include <utility>
#include <variant>

#include "troupe/detail/container_state.hpp"
#include "troupe/detail/encoding.hpp"

namespace troupe {
template <class T>
struct Codec;
}

// How each storable type is named, written and read. The names and forms are in stored files, so
// they never change.
namespace troupe::detail {

template <class T>
struct BuiltInFormat {
  static_assert(!std::is_same_v<T, T>, "to store this type, specialise troupe::Codec for it");
};

template <class T>
struct CodecFormat;

template <class T>
concept HasCodec = requires { Codec<T>::name; };

// It has no name, and so would be ignored.
template <class T>
concept HasUnfinishedCodec = !HasCodec<T> && requires(const T& value) { Codec<T>::encode(value); };

template <class T, class Bare = std::remove_cvref_t<T>>
using Format = std::conditional_t<HasCodec<Bare> || HasUnfinishedCodec<Bare>, CodecFormat<Bare>,
                                  BuiltInFormat<Bare>>;

// "outer<first,second>"
template <class... Parts>
[[nodiscard]] std::string type_name(const std::string& outer) {
  std::string parts;
  for (const std::string& part : std::initializer_list<std::string>{Format<Parts>::name()...})
    parts += (parts.empty() ? "" : ",") + part;
  return outer + "<" + parts + ">";
}

template <class T>
[[nodiscard]] std::string encode(const T& value) {
  Encoder encoder;
  Format<T>::write(encoder, value);
  return std::move(encoder.bytes);
}

template <class T>
[[nodiscard]] T decode(std::string_view bytes) {
  Decoder decoder{bytes};
  T value = Format<T>::read(decoder);
  decoder.finish();
  return value;
}

template <class T>
struct CodecFormat {
  static_assert(
      HasCodec<T>,
      "this troupe::Codec has no name; add one, as in static constexpr auto name = \"Blank\";");
  static_assert(
      requires(const T& value) { Codec<T>::decode(Codec<T>::encode(value)); } ||
          requires { &Codec<T>::decode; },
      "a troupe::Codec needs both encode and decode, as static functions");
  using Form = Format<decltype(Codec<T>::encode(std::declval<const T&>()))>;
  static std::string name() { return std::string{Codec<T>::name} + "(" + Form::name() + ")"; }
  static void write(Encoder& out, const T& value) { Form::write(out, Codec<T>::encode(value)); }
  static T read(Decoder& in) { return Codec<T>::decode(Form::read(in)); }
};

template <>
struct BuiltInFormat<bool> {
  static std::string name() { return "bool"; }
  static void write(Encoder& out, bool value) { out.boolean(value); }
  static bool read(Decoder& in) { return in.boolean(); }
};

// A type stored as another, to which it converts both ways.
template <class T, class As>
struct CastFormat {
  static void write(Encoder& out, T value) { Format<As>::write(out, static_cast<As>(value)); }
  static T read(Decoder& in) { return static_cast<T>(Format<As>::read(in)); }
};

template <std::integral T>
struct BuiltInFormat<T> {
  using Limits = std::numeric_limits<T>;
  static std::string name() {
    return (Limits::is_signed ? "i" : "u") + std::to_string(8 * sizeof(T));
  }
  static void write(Encoder& out, T value) {
    if constexpr (Limits::is_signed) {
      out.integer(value);
    } else {
      out.natural(value);
    }
  }
  static T read(Decoder& in) {
    if constexpr (Limits::is_signed) {
      return static_cast<T>(in.integer(Limits::min(), Limits::max()));
    } else {
      return static_cast<T>(in.natural(Limits::max()));
    }
  }
};

#ifdef __SIZEOF_INT128__
// One that does not fit in 64 bits is an array of its upper and lower halves.
template <class T, class Half>
struct WideFormat {
  static std::string name() { return std::is_signed_v<Half> ? "i128" : "u128"; }
  static void write(Encoder& out, T value) {
    if (static_cast<Half>(value) == value)
      return Format<Half>::write(out, static_cast<Half>(value));
    out.array(2);
    Format<Half>::write(out, static_cast<Half>(value >> 64U));
    out.natural(static_cast<std::uint64_t>(value));
  }
  static T read(Decoder& in) {
    if (!in.is_at_array()) return Format<Half>::read(in);
    in.array_of(2);
    const T upper = Format<Half>::read(in);
    return (upper << 64U) + Format<std::uint64_t>::read(in);
  }
};

template <>
struct BuiltInFormat<__int128_t> : WideFormat<__int128_t, std::int64_t> {};
template <>
struct BuiltInFormat<__uint128_t> : WideFormat<__uint128_t, std::uint64_t> {};
#endif

// Whether it is signed depends on the machine.
template <>
struct BuiltInFormat<char> : CastFormat<char, unsigned char> {
  static std::string name() { return "char"; }
};

template <>
struct BuiltInFormat<double> {
  static std::string name() { return "f64"; }
  static void write(Encoder& out, double value) { out.real(value); }
  static double read(Decoder& in) { return in.real(); }
};

template <>
struct BuiltInFormat<float> : CastFormat<float, double> {
  static std::string name() { return "f32"; }
};

template <class T>
  requires std::is_enum_v<T>
struct BuiltInFormat<T> : CastFormat<T, std::underlying_type_t<T>> {
  static std::string name() { return type_name<std::underlying_type_t<T>>("enum"); }
};

template <>
struct BuiltInFormat<std::string> {
  static std::string name() { return "string"; }
  static void write(Encoder& out, const std::string& value) { out.text(value); }
  static std::string read(Decoder& in) { return std::string{in.text()}; }
};

template <class Rep, class Period>
struct BuiltInFormat<std::chrono::duration<Rep, Period>> {
  using T = std::chrono::duration<Rep, Period>;
  static std::string name() {
    return type_name<Rep>("duration:" + std::to_string(Period::num) + "/" +
                          std::to_string(Period::den));
  }
  static void write(Encoder& out, T value) { Format<Rep>::write(out, value.count()); }
  static T read(Decoder& in) { return T{Format<Rep>::read(in)}; }
};

// Only this clock's times mean anything after a restart.
template <class Length>
struct BuiltInFormat<std::chrono::sys_time<Length>> {
  using T = std::chrono::sys_time<Length>;
  static std::string name() { return type_name<Length>("time"); }
  static void write(Encoder& out, T value) { Format<Length>::write(out, value.time_since_epoch()); }
  static T read(Decoder& in) { return T{Format<Length>::read(in)}; }
};

template <class T>
struct BuiltInFormat<std::optional<T>> {
  static std::string name() { return type_name<T>("optional"); }
  static void write(Encoder& out, const std::optional<T>& value) {
    out.array(value ? 1 : 0);
    if (value) Format<T>::write(out, *value);
  }
  static std::optional<T> read(Decoder& in) {
    const std::size_t size = in.array();
    if (size > 1) Decoder::fail();
    return size == 1 ? std::optional<T>{std::in_place, Format<T>::read(in)} : std::nullopt;
  }
};

template <class... Ts>
struct BuiltInFormat<std::variant<Ts...>> {
  using T = std::variant<Ts...>;
  static std::string name() { return type_name<Ts...>("variant"); }
  static void write(Encoder& out, const T& value) {
    out.array(2);
    out.natural(value.index());
    std::visit([&](const auto& held) { Format<decltype(held)>::write(out, held); }, value);
  }
  static T read(Decoder& in) {
    in.array_of(2);
    return read_from<0>(in, in.natural(sizeof...(Ts) - 1));
  }
  template <std::size_t Index>
  static T read_from(Decoder& in, std::size_t index) {
    if constexpr (Index + 1 < sizeof...(Ts)) {
      if (index != Index) return read_from<Index + 1>(in, index);
    }
    return T{std::in_place_index<Index>, Format<std::variant_alternative_t<Index, T>>::read(in)};
  }
};

template <class T, class... Parts>
struct TupleFormat {
  static std::string name() { return type_name<Parts...>("tuple"); }
  static void write(Encoder& out, const T& value) {
    out.array(sizeof...(Parts));
    std::apply([&](const auto&... parts) { (Format<Parts>::write(out, parts), ...); }, value);
  }
  // Of values, even if T is of references, as std::tie makes.
  static auto read(Decoder& in) {
    in.array_of(sizeof...(Parts));
    return std::tuple<std::remove_cvref_t<Parts>...>{Format<Parts>::read(in)...};
  }
};

template <class... Parts>
struct BuiltInFormat<std::tuple<Parts...>> : TupleFormat<std::tuple<Parts...>, Parts...> {};

template <class First, class Second>
struct BuiltInFormat<std::pair<First, Second>>
    : TupleFormat<std::pair<First, Second>, First, Second> {
  using T = std::pair<First, Second>;
  static T read(Decoder& in) {
    return std::make_from_tuple<T>(TupleFormat<T, First, Second>::read(in));
  }
};

template <>
struct BuiltInFormat<std::monostate> {
  static std::string name() { return type_name<>("tuple"); }
  static void write(Encoder& out, std::monostate /*value*/) { out.array(0); }
  static std::monostate read(Decoder& in) {
    in.array_of(0);
    return {};
  }
};

template <class T>
struct RangeFormat {
  using Element = typename T::value_type;
  static void write(Encoder& out, const T& elements) {
    out.array(elements.size());
    for (const Element& element : elements) Format<Element>::write(out, element);
  }
};

template <class Element, std::size_t Size>
struct BuiltInFormat<std::array<Element, Size>> : RangeFormat<std::array<Element, Size>> {
  static std::string name() { return type_name<Element>("array:" + std::to_string(Size)); }
  static std::array<Element, Size> read(Decoder& in) {
    in.array_of(Size);
    std::array<Element, Size> elements{};
    for (Element& element : elements) element = Format<Element>::read(in);
    return elements;
  }
};

// Any container that grows by insertion, as those of the standard library do.
template <class T>
  requires requires(T elements, typename T::value_type element) {
    elements.insert(elements.end(), element);
  }
struct BuiltInFormat<T> : RangeFormat<T> {
  static_assert(
      !HasOwnCapacity<T>,
      "this container has a capacity that would not be stored; specialise troupe::Codec for it");
  static_assert(!HasOwnOrder<T>,
                "this container's comparison or hash has state that would not be stored; use one "
                "that has none, or specialise troupe::Codec");
  static_assert(!ExtendsStandardContainer<T>,
                "this type adds members to a container, which would not be stored; specialise "
                "troupe::Codec for it");

  using Element = typename T::value_type;
  static std::string name() {
    if constexpr (!requires { typename T::key_type; }) {
      return type_name<Element>("list");
    } else {
      // Where keys are unique, insertion says whether it took place.
      const std::string multi =
          requires(T elements, Element element) { elements.insert(element).second; } ? "" : "multi";
      if constexpr (requires { typename T::mapped_type; }) {
        return type_name<typename T::key_type, typename T::mapped_type>(multi + "map");
      } else {
        return type_name<Element>(multi + "set");
      }
    }
  }
  static T read(Decoder& in) {
    T elements;
    // A container of the application's own may begin with elements.
    if constexpr (requires { elements.clear(); }) elements.clear();
    const std::size_t count = in.array();
    for (std::size_t left = count; left > 0; --left)
      elements.insert(elements.end(), Format<Element>::read(in));
    if (!std::cmp_equal(elements.size(), count)) Decoder::fail_to_fit(count);
    return elements;
  }
};

}  // namespace troupe::detail
