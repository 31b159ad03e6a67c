#pragma once

#include <cstdint>
#include <limits>
#include <string_view>
#include <type_traits>

namespace troupe::detail {

// The numbers that a signal's type can hold.
struct NumberRange {
  enum class Kind : std::uint8_t { truth, whole, real };
  Kind kind;
  long double lowest;
  long double highest;
};

// Converts between a double and T, which is a bool, a number or an enum.
template <class T>
struct Numeric {
  static_assert(std::is_arithmetic_v<T> || std::is_enum_v<T>,
                "only a signal of a bool, a number or an enum can be bound; give each member of a "
                "struct a signal of its own");
  using Number = typename std::conditional_t<std::is_enum_v<T>, std::underlying_type<T>,
                                             std::type_identity<T>>::type;

  [[nodiscard]] static constexpr NumberRange range() noexcept {
    using Limits = std::numeric_limits<Number>;
    auto kind = Limits::is_integer ? NumberRange::Kind::whole : NumberRange::Kind::real;
    if (std::is_same_v<T, bool>) kind = NumberRange::Kind::truth;
    return {kind, static_cast<long double>(Limits::lowest()),
            static_cast<long double>(Limits::max())};
  }
  // The value must be in range.
  [[nodiscard]] static T from_double(double value) noexcept {
    return static_cast<T>(static_cast<Number>(value));
  }
  [[nodiscard]] static double to_double(T value) noexcept {
    return static_cast<double>(static_cast<Number>(value));
  }
};

// An Input or an Output of such a type, borrowed, with the type erased.
struct NumericSignal {
  void* object;
  std::string_view name;
  NumberRange range;
  // Publishes to an input, or has an output adopt the value.
  void (*put)(void* object, double value);

  // Only an output has these.
  double (*get)(const void* object) = nullptr;
  double safe_value = 0;
  bool keeps_value = false;

  [[nodiscard]] bool is_output() const noexcept { return get != nullptr; }
};

}  // namespace troupe::detail
