#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "troupe/sysl/operation_class.hpp"

namespace troupe::sysl {

namespace detail {
struct Model;
}

// Something wrong with a specification.
struct Finding {
  // A Synchronizer refuses the first three, if they need no steps, and rules of order that clash.
  enum class Kind : std::uint8_t {
    cyclic_priority,
    cyclic_sequence,
    false_invariant,
    unprotected_state,
    unmet_fairness,
    deadlock,
    arithmetic,
  };

  Kind kind = Kind::cyclic_priority;
  std::string place;  // "file:line:column", or the synchronizer's name.
  std::string message;
  std::vector<std::string> steps = {};  // That lead to it from the start.
  std::vector<std::string> cycle = {};  // That can then repeat for ever.
};

// The enumerator's name.
[[nodiscard]] std::string_view to_string(Finding::Kind kind) noexcept;

// The bounds of the search.
struct CheckOptions {
  // How many requests may wait, and how many operations may be active. From 1 to 16.
  std::size_t requests = 3;
  // The values to try for each argument.
  std::vector<std::int64_t> arguments = {1, 2};
  std::size_t states = 20'000;
};

struct CheckResult {
  std::vector<Finding> findings;
  std::size_t states = 0;
  std::size_t depth = 0;    // It tried every sequence of this many requests and completions.
  bool exhaustive = false;  // It reached every state within the other bounds.
};

// When an operation of one class is serviced.
struct Explanation {
  struct Reason {
    std::string condition;
    std::string source;  // Such as "exclusion".
  };
  std::string operation_class;
  std::vector<Reason> conditions;  // It is enabled when all of these hold.
  std::vector<std::string> order;  // Priorities and fairness.
};

// The rules of a synchronizer, with every name and type checked. Immutable, and cheap to copy.
class Specification {
 public:
  // Both throw SpecificationError. A file may be in UTF-8, UTF-16 or UTF-32, with any line ends.
  [[nodiscard]] static Specification load(const std::string& path);
  [[nodiscard]] static Specification parse(std::string_view text, std::string file_name = "text");

  // Declaring the copies leaves no moves, so a specification is never empty.
  Specification(const Specification&) = default;
  Specification& operator=(const Specification&) = default;
  ~Specification() = default;

  [[nodiscard]] const std::string& name() const noexcept;

  // Throws UsageError unless it has such a class, with that many arguments.
  template <std::size_t Arguments = 0>
  [[nodiscard]] OperationClass<Arguments> operation(std::string_view name) const {
    return troupe::detail::PrivateAccess::make<OperationClass<Arguments>>(
        find_class(name, Arguments));
  }

  // Throws UsageError for bad options.
  [[nodiscard]] CheckResult check(const CheckOptions& options = {}) const;
  [[nodiscard]] std::vector<Explanation> explain() const;

 private:
  friend struct troupe::detail::PrivateAccess;
  explicit Specification(std::shared_ptr<const detail::Model> model) noexcept
      : data_{std::move(model)} {}
  [[nodiscard]] std::shared_ptr<const detail::ClassId> find_class(std::string_view name,
                                                                  std::size_t arguments) const;

  std::shared_ptr<const detail::Model> data_;
};

}  // namespace troupe::sysl
