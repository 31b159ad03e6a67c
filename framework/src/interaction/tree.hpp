#pragma once

#include <exception>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "interaction/machine/raising.hpp"
#include "troupe/exception_tree.hpp"

namespace troupe::detail {

// An exception tree that has been checked. Immutable.
class Tree {
 public:
  struct Node {
    std::string name;
    const ExceptionType* type = nullptr;
    NodeIndex parent = none;
    std::size_t depth = 0;
    const ExceptionCodec* codec = nullptr;
  };
  // From a sorted set of nodes to what it resolves to.
  using Combinations = std::map<std::vector<NodeIndex>, NodeIndex>;

  // Throws UsageError, naming `interaction`, if the declaration is not a tree.
  Tree(const TreeDeclaration& declaration, const std::string& interaction);

  [[nodiscard]] const std::vector<Node>& nodes() const noexcept { return nodes_; }
  [[nodiscard]] const Combinations& combinations() const noexcept { return combinations_; }
  [[nodiscard]] const std::string& name(NodeIndex node) const { return nodes_[node].name; }

  // These two return `none` if there is no such node.
  [[nodiscard]] NodeIndex find(const NodeRef& node) const noexcept;
  [[nodiscard]] NodeIndex find(std::string_view name) const noexcept;
  // Throws UsageError, which starts with `context`, if there is none.
  [[nodiscard]] NodeIndex require(const NodeRef& node, const std::string& context) const;

  // The deepest node that an exception belongs to. `standard` is null if it is no std::exception.
  [[nodiscard]] NodeIndex classify(const std::exception* standard,
                                   const std::exception_ptr& error) const;
  // The deepest node that takes in `node` of another tree.
  [[nodiscard]] NodeIndex counterpart(const Tree& other, NodeIndex node) const;

  // The declared combination, or else the lowest common ancestor. The root for an empty set.
  [[nodiscard]] NodeIndex resolve(std::vector<NodeIndex> raised) const;
  [[nodiscard]] bool is_within(NodeIndex node, NodeIndex ancestor) const noexcept;

 private:
  [[nodiscard]] NodeIndex declare(const TreeDeclaration::Node& node, const std::string& context);
  [[nodiscard]] NodeIndex classify(const StandIn& stand_in) const;
  void measure_depths(const std::string& context);
  void combine(const TreeDeclaration::Combination& combination, const std::string& context);
  template <class Matches>
  [[nodiscard]] NodeIndex deepest(const Matches& matches) const;

  std::vector<Node> nodes_;
  std::map<std::string, NodeIndex, std::less<>> by_name_;
  std::vector<NodeIndex> typed_;
  Combinations combinations_;
};

}  // namespace troupe::detail
