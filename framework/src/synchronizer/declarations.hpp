#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "troupe/sysl/builder.hpp"

// A specification as it was written or built, before any name is looked up.
namespace troupe::sysl::detail {

namespace limit {
inline constexpr std::size_t mebibytes = 1;
inline constexpr std::size_t name = 256;
inline constexpr std::size_t classes = 256;
inline constexpr std::size_t variables = 1024;
inline constexpr std::size_t depth = 200;
inline constexpr std::size_t quantifiers = 2;
inline constexpr std::size_t nodes = 200'000;  // Once each set is spelt out.
}  // namespace limit

// Where rules came from.
struct Source {
  std::string name;
  std::string text = {};
  std::vector<Place> lines = {};  // Where each starts.

  [[nodiscard]] std::string where(Place place) const;
  [[noreturn]] void fail(Place place, const std::string& message) const;
};

struct Name {
  std::string text;
  Place place = nowhere;
};
using Names = std::vector<Name>;

// The form in which names are compared.
[[nodiscard]] std::string folded(std::string_view name);

// FOR EACH operation IN classes. It has no name if the classes' own will do.
struct Subject {
  std::string operation;
  Names classes;
};

struct Declarations {
  struct Class {
    Name name;
    Names arguments = {};
  };
  struct Set {
    Name name;
    Names members;
  };
  struct State {
    Name name;
    bool constant = false;
    TermPtr initial;
  };
  struct Change {
    Subject subject;
    std::optional<Phase> phase;
    TermPtr when;  // May be null.
    Name variable;
    TermPtr value;
  };
  struct Constraint {
    Subject subject;
    TermPtr at_request;  // May be null.
    TermPtr condition;
  };
  struct Exclusion {
    Names these;
    Names those;  // Empty for each other.
  };
  struct Succession {
    Name sequence;
    Names later;
    Names earlier;
  };
  struct Priority {
    Subject higher;
    Names lower;   // Empty within a class,
    TermPtr rank;  // and null between classes.
    Among among = Among::requests;
    TermPtr when;  // May be null.
  };
  struct Fairness {
    Subject subject;
    TermPtr condition;  // Null for first come, first served.
    Holds holds = Holds::once;
  };

  explicit Declarations(Source its_source);

  std::uint64_t id;
  Source source;
  std::string name;
  std::vector<Class> classes;
  std::vector<Set> sets;
  std::vector<State> states;
  std::vector<Change> changes;
  std::vector<TermPtr> invariants;
  std::vector<Constraint> constraints;
  std::vector<Exclusion> exclusions;
  std::vector<Succession> successions;
  std::vector<Priority> priorities;
  std::vector<Fairness> fairness;
};

// Both throw SpecificationError.
[[nodiscard]] Declarations parse(std::string text, std::string file_name);
[[nodiscard]] Specification compile(const Declarations& declarations);

}  // namespace troupe::sysl::detail
