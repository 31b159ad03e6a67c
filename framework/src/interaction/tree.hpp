#pragma once

#include <exception>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "interaction/protocol.hpp"
#include "troupe/exception_tree.hpp"

namespace troupe::detail {

// The nodes that every tree has.
namespace node {
inline constexpr NodeIndex universal = 0;
inline constexpr NodeIndex assertion_failed = 1;
inline constexpr NodeIndex timeout = 2;
inline constexpr NodeIndex deadlock = 3;
inline constexpr NodeIndex stopped = 4;
inline constexpr NodeIndex player_lost = 5;
inline constexpr std::size_t built_in = 6;
}  // namespace node

// An exception tree that has been checked. Immutable.
class Tree {
 public:
  struct Node {
    std::string name;
    const ExceptionType* type = nullptr;
    NodeIndex parent = none;
    std::size_t depth = 0;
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
