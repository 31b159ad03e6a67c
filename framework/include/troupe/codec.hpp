#pragma once

#include "troupe/detail/format.hpp"

namespace troupe {

// Makes a type storable, by converting it to and from one that already is:
//
//   template <>
//   struct troupe::Codec<Blank> {
//     static constexpr auto name = "Blank";
//     static auto encode(const Blank& blank) { return std::tuple{blank.id, blank.forged}; }
//     static Blank decode(std::tuple<int, bool> parts) { return {get<0>(parts), get<1>(parts)}; }
//   };
//
// These need none: bool, integers, enums, float, double, std::string, durations, times of the
// system clock, and optionals, variants, pairs, tuples, arrays and containers of storable types.
// A container that is more than its elements, as a ring buffer is, does not compile without one.
// The name and the encoded type are stored with an object, which then opens only as the same.
template <class T>
struct Codec {};

}  // namespace troupe
