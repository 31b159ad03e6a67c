#pragma once

#include <chrono>
#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <vector>

#include "yaml_tree.hpp"

namespace cli {

// The declared names of one kind, numbered in order.
class Names {
 public:
  explicit Names(std::string kind, const std::vector<std::string>& initial = {})
      : kind_{std::move(kind)} {
    for (const std::string& name : initial) add(name);
  }

  // Returns its number, whether or not it is new.
  std::size_t add(const std::string& name) {
    if (numbers_.emplace(name, all_.size()).second) all_.push_back(name);
    return numbers_.at(name);
  }
  [[nodiscard]] bool contains(const std::string& name) const { return numbers_.contains(name); }
  [[nodiscard]] std::size_t number_of(const std::string& name) const { return numbers_.at(name); }
  [[nodiscard]] const std::vector<std::string>& all() const { return all_; }
  [[nodiscard]] const std::string& kind() const { return kind_; }

 private:
  std::string kind_;
  std::vector<std::string> all_;
  std::map<std::string, std::size_t> numbers_;
};

// Reads typed values out of a YAML tree. Each function throws BadInput, with the position.
class Fields {
 public:
  explicit Fields(const TextFile& file) : file_{file} {}

  [[noreturn]] void fail(const Yaml& at, const std::string& message) const {
    file_.fail(at.offset, message);
  }

  // `example` shows what was expected. An empty value counts as an empty map or list.
  // NOLINTNEXTLINE(modernize-use-nodiscard): also called for its check alone.
  const Yaml& map(const Yaml& value, const std::string& example) const;
  // A map with only these keys.
  // NOLINTNEXTLINE(modernize-use-nodiscard): likewise.
  const Yaml& record(const Yaml& value, const std::vector<std::string>& keys) const;
  [[nodiscard]] const Yaml& required(const Yaml& record, const std::string& key,
                                     const std::string& owner) const;
  // One thing alone counts as a list of it.
  [[nodiscard]] static std::span<const Yaml> list(const Yaml& value);

  [[nodiscard]] const std::string& name(const Yaml& value) const;
  [[nodiscard]] std::size_t look_up(const Yaml& value, const Names& names) const;
  [[nodiscard]] std::int64_t integer(const Yaml& value) const;
  [[nodiscard]] bool flag(const Yaml& value) const;
  [[nodiscard]] std::chrono::nanoseconds duration(const Yaml& value) const;

 private:
  [[noreturn]] void expected(const Yaml& value, const std::string& what) const;

  const TextFile& file_;
};

}  // namespace cli
