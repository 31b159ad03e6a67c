#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <type_traits>

#include "troupe/records.hpp"
#include "troupe/upgrade.hpp"

namespace troupe {
class Counter;
template <class Key, class Value, class Compare>
class Map;
template <class T>
class Queue;
class TransactionId;
}  // namespace troupe

namespace troupe::detail {

struct Binding;

// How to read and write one object.
struct StoredForm {
  std::string type;
  std::function<void(const Records&)> load;
  std::function<void(Records&)> save;
  std::function<void(const TransactionId&, Records&)> save_commit = nullptr;
};

// An object that is about to be attached to a store.
struct Attachment {
  std::string name;
  StoredForm form;
  bool in_use = false;
  std::shared_ptr<const Binding>* binding = nullptr;
  UpgradeSteps upgrades = {};
};

// What the last upgrade of a subatomic object, or of a compensation's arguments, comes to.
template <class Object>
struct StoredValue : std::type_identity<void> {};
template <>
struct StoredValue<Counter> : std::type_identity<std::int64_t> {};
template <class T>
struct StoredValue<Queue<T>> : std::type_identity<T> {};
template <class Key, class Value, class Compare>
struct StoredValue<Map<Key, Value, Compare>> : std::type_identity<Value> {};

template <class... Arguments>
struct StoredArguments : std::type_identity<std::tuple<std::remove_cvref_t<Arguments>...>> {};
template <class Only>
struct StoredArguments<Only> : std::remove_cvref<Only> {};

}  // namespace troupe::detail
