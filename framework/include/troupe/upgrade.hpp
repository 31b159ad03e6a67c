#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "troupe/codec.hpp"

// Part of troupe::store.
namespace troupe {

namespace detail {

template <class Old, class Convert>
struct Upgrade {
  using From = Old;
  using To = std::remove_cvref_t<std::invoke_result_t<Convert&, Old>>;
  Convert convert;
};

// An upgrade, with its types known only by their stored names.
struct UpgradeStep {
  std::string from;
  std::string to;
  std::function<std::string(std::string_view)> convert;  // Takes and returns encoded values.
};
using UpgradeSteps = std::vector<UpgradeStep>;

template <class T>
inline constexpr bool is_pair = false;
template <class First, class Second>
inline constexpr bool is_pair<std::pair<First, Second>> = true;

// Whether an upgrade from `Old` could be meant for a result, perhaps with its key or as a list of
// one.
template <class Old, class Result>
inline constexpr bool may_take = std::is_convertible_v<Result, Old>;
template <class Key, class Value, class Result>
inline constexpr bool may_take<std::pair<Key, Value>, Result> =
    std::is_convertible_v<Result, Value> || std::is_convertible_v<Result, std::pair<Key, Value>>;

// A result that no other upgrade could take is converted to the `Final` type, if that is known.
template <class Final, class... All, class One>
[[nodiscard]] UpgradeStep step_of(One& upgrade) {
  using Old = typename One::From;
  using Result = typename One::To;
  constexpr bool may_go_on =
      ((!std::is_same_v<All, One> && may_take<typename All::From, Result>) || ...);
  constexpr bool may_have_key = is_pair<Old> && is_pair<Result>;
  using New =
      std::conditional_t<!may_go_on && !may_have_key && std::is_convertible_v<Result, Final>, Final,
                         Result>;
  return {Format<Old>::name(), Format<New>::name(), [&upgrade](std::string_view bytes) {
            return encode(static_cast<New>(std::invoke(upgrade.convert, decode<Old>(bytes))));
          }};
}

// The steps refer to the upgrades, which must outlive them.
template <class Final, class... Olds, class... Converts>
[[nodiscard]] UpgradeSteps steps_of(Upgrade<Olds, Converts>&... upgrades) {
  return {step_of<Final, Upgrade<Olds, Converts>...>(upgrades)...};
}

}  // namespace detail

// For Store::attach and Store::compensation: what is stored as `Old` becomes what `convert` returns
// for it. Give one for each type that a store may still have; each must return the present type, or
// the `Old` of another.
//
// `Old` is the value of an atomic object or a counter, an item of a queue, or a value of a map or a
// database. To change keys, take and return a std::pair of key and value. For a compensation it is
// the one argument, or a std::tuple of them all.
template <class Old, class Convert>
[[nodiscard]] detail::Upgrade<Old, Convert> upgrade_from(Convert convert) {
  static_assert(std::is_invocable_v<Convert&, Old>,
                "an upgrade takes the old value, by value or const reference, and returns the new");
  static_assert(!std::is_void_v<std::invoke_result_t<Convert&, Old>>,
                "an upgrade must return the new value");
  return {std::move(convert)};
}

}  // namespace troupe
