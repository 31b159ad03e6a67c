#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "troupe/codec.hpp"
#include "troupe/detail/private_access.hpp"

namespace troupe {

namespace detail {
struct Record {
  std::string key;
  std::optional<std::string> value;  // Nothing erases it.
};
}  // namespace detail

// The stored form of a Subatomic object, or a change to it: values by key, so that a commit writes
// only what it changed. Keys and values are of any storable types.
class Records {
 public:
  // Throws StorageError if the two together take more than 256 MiB.
  template <class Key, class Value>
  void put(const Key& key, const Value& value) {
    add({detail::encode(key), detail::encode(value)});
  }
  template <class Key>
  void erase(const Key& key) {
    add({detail::encode(key), std::nullopt});
  }

  // All that were put. Unsigned keys come in ascending order, and others in none that is promised.
  template <class Key, class Value>
  [[nodiscard]] std::vector<std::pair<Key, Value>> read() const {
    std::vector<std::pair<Key, Value>> all;
    for (const auto& [key, value] : data_) {
      if (value) all.emplace_back(detail::decode<Key>(key), detail::decode<Value>(*value));
    }
    return all;
  }

  // The name by which stores know a type, such as "stack<i32>" for `type_name<int>("stack")`.
  template <class... Parts>
  [[nodiscard]] static std::string type_name(const std::string& outer) {
    return detail::type_name<Parts...>(outer);
  }

 private:
  friend struct detail::PrivateAccess;
  void add(detail::Record record);

  std::vector<detail::Record> data_;
};

}  // namespace troupe
