#pragma once

#include <string>
#include <troupe/store.hpp>
#include <troupe/troupe.hpp>
#include <type_traits>

namespace support {

// The same data as numbers or as text, each of which upgrades from the other. Every commit adds one
// to `count` and to each item of `shelf`, and moves `belt` on by one.
template <class Value>
struct Archive {
  static constexpr int items = 40;
  using Other = std::conditional_t<std::is_same_v<Value, int>, std::string, int>;

  static int number_in(int value) { return value; }
  static int number_in(const std::string& value) { return std::stoi(value); }
  static Value from(int number) {
    if constexpr (std::is_same_v<Value, int>) {
      return number;
    } else {
      return std::to_string(number) + std::string(200, ' ');
    }
  }

  explicit Archive(const std::string& path) : store{path} {
    const auto convert = [](const Other& old) { return from(number_in(old)); };
    const auto convert_item = [&](const std::pair<Other, Other>& old) {
      return std::pair{convert(old.first), convert(old.second)};
    };
    for (int item = 0; item < items; ++item) {
      shelf.put(from(item), from(0));
      belt.push(from(item));
    }
    store.attach(count, troupe::upgrade_from<Other>(convert));
    store.attach(shelf, troupe::upgrade_from<std::pair<Other, Other>>(convert_item));
    store.attach(belt, troupe::upgrade_from<Other>(convert));
    // The first release's sample has one pending, whose argument is the name of an arm.
    using Argument = std::conditional_t<std::is_same_v<Value, int>, std::string, std::vector<char>>;
    using OtherArgument =
        std::conditional_t<std::is_same_v<Value, int>, std::vector<char>, std::string>;
    const auto convert_argument = [](const OtherArgument& old) {
      return Argument{old.begin(), old.end()};
    };
    store.compensation<Argument>(
        "retract", [](const Argument&) {}, troupe::upgrade_from<OtherArgument>(convert_argument));
  }

  // Returns the count.
  int advance() {
    return troupe::atomically([&] {
      const int next = number_in(count.get()) + 1;
      count.set(from(next));
      for (int item = 0; item < items; ++item) shelf.put(from(item), from(next));
      belt.push(from(number_in(belt.pop()) + items));
      return next;
    });
  }

  troupe::Store store;
  troupe::Atomic<Value> count{from(0), "archive count"};
  troupe::Map<Value, Value> shelf{"archive shelf"};
  troupe::Queue<Value> belt{"archive belt"};
};

}  // namespace support
