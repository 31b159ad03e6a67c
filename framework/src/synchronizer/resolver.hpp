#pragma once

#include <map>
#include <string>
#include <vector>

#include "synchronizer/model.hpp"

namespace troupe::sysl::detail {

// Looks up the names in terms and checks their types. Every call may throw SpecificationError.
class Resolver {
 public:
  enum class Type : std::uint8_t { integer, truth, any };

  struct Bound {
    std::string name;
    ClassIndex of = 0;
  };
  struct Scope {
    std::vector<Bound> operations = {};  // The subject, and then those of enclosing quantifiers.
    Moment now = Moment::at_service;
    enum class Kind : std::uint8_t { initial, state_only, rule, fairness } kind = Kind::rule;
  };

  struct Meaning {
    enum class Kind : std::uint8_t { constant, variable, classes, sequence } kind = Kind::constant;
    Node value = {};                       // Of a constant or variable.
    std::vector<ClassIndex> classes = {};  // Of a class or set.
    std::size_t sequence = 0;
  };

  explicit Resolver(Model& model) noexcept : model_{model} {}

  void declare(const Name& name, const Meaning& meaning);
  [[nodiscard]] const Meaning* find(const std::string& name) const;
  [[nodiscard]] const Meaning& find(const Name& name, Meaning::Kind kind,
                                    const std::string& what) const;
  // Each once, in order of declaration.
  [[nodiscard]] std::vector<ClassIndex> classes(const Names& names);

  [[nodiscard]] Node resolve(const Term& term, const Scope& scope, Type type);
  [[nodiscard]] Cell add_cell(ClassIndex of, std::string meaning);
  // Counts towards the limit on the size of the rules.
  void spend(std::size_t nodes, Place place);

 private:
  [[nodiscard]] Node lower(const Term& term, const Scope& scope);
  [[nodiscard]] Node named(const Term& term, const Scope& scope);
  [[nodiscard]] Node argument(const Term& term, const Scope& scope, std::uint8_t level) const;
  [[nodiscard]] Node qualified(const Term& term, const Scope& scope);
  [[nodiscard]] Node question(const Term& term, const Scope& scope);
  [[nodiscard]] Node quantified(const Term& term, const Scope& scope);
  [[nodiscard]] Node operation(const Term& term, const Scope& scope);
  [[nodiscard]] Node reading(Node state);
  [[nodiscard]] static std::optional<std::uint8_t> level_of(const std::string& name,
                                                            const Scope& scope);
  [[nodiscard]] std::uint8_t require_level(const Term& term, const Scope& scope) const;

  Model& model_;
  std::map<std::string, std::pair<std::string, Meaning>> names_;  // With their spelling.
};

// Whether the node depends on which operation of its class is at `level`.
[[nodiscard]] bool varies_with(const Node& node, std::uint8_t level, const ClassRules& its_class);

}  // namespace troupe::sysl::detail
