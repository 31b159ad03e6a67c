#include "interaction/tree.hpp"

#include <algorithm>
#include <set>

#include "runtime/text.hpp"
#include "troupe/errors.hpp"

namespace troupe::detail {
namespace {

constexpr std::size_t max_depth = 256;

std::string describe(const NodeRef& node) {
  return node.type != nullptr ? demangled(node.type->id.name()) : quoted(node.name);
}

}  // namespace

Tree::Tree(const TreeDeclaration& declaration, const std::string& interaction)
    : nodes_{{"universal", &exception_type<Universal>, none},
             {"assertion_failed", &exception_type<AssertionFailed>, node::universal},
             {"timeout", &exception_type<Timeout>, node::universal},
             {"deadlock", &exception_type<Deadlock>, node::universal},
             {"stopped", &exception_type<Stopped>, node::universal},
             {"player_lost", &exception_type<PlayerLost>, node::universal}} {
  for (NodeIndex index = 0; index < node::built_in; ++index) {
    by_name_.emplace(name(index), index);
    typed_.push_back(index);
  }
  const std::string context = interaction + ": exception ";
  std::vector<NodeIndex> declared;
  std::set<NodeIndex> seen;
  for (const TreeDeclaration::Node& node : declaration.nodes) {
    declared.push_back(declare(node, context + quoted(node.name)));
    if (!seen.insert(declared.back()).second) {
      throw UsageError{context + quoted(node.name) + " is added twice"};
    }
  }
  for (std::size_t i = 0; i < declared.size(); ++i) {
    const TreeDeclaration::Node& node = declaration.nodes[i];
    nodes_[declared[i]].parent = require(node.parent, context + quoted(node.name) + " has parent");
  }
  measure_depths(context);
  for (const auto& combination : declaration.combinations) {
    combine(combination, interaction + ": the combination for " + describe(combination.result));
  }
}

NodeIndex Tree::declare(const TreeDeclaration::Node& node, const std::string& context) {
  if (node.name.empty()) throw UsageError{context + " needs a name"};
  const NodeIndex same_name = find(node.name);
  const NodeIndex same_type = node.type != nullptr ? find(NodeRef{node.type, {}}) : same_name;
  if (same_name == node::universal) throw UsageError{context + " is the root; it cannot be added"};
  if (same_type != none && same_type != same_name) {
    throw UsageError{context + " has the same type as " + quoted(name(same_type)) +
                     "; a type has one node, and a built-in exception keeps its name"};
  }
  if (same_type != same_name) throw UsageError{context + " is the name of two different types"};
  if (same_name != none) return same_name;
  const NodeIndex index = nodes_.size();
  nodes_.push_back({.name = node.name, .type = node.type, .codec = node.codec});
  by_name_.emplace(node.name, index);
  if (node.type != nullptr) typed_.push_back(index);
  return index;
}

void Tree::measure_depths(const std::string& context) {
  for (Node& node : nodes_) {
    for (NodeIndex above = node.parent; above != none; above = nodes_[above].parent) {
      if (&nodes_[above] == &node) {
        throw UsageError{context + quoted(node.name) + " is its own ancestor"};
      }
      if (++node.depth > max_depth) break;
    }
  }
  for (const Node& node : nodes_) {
    if (node.depth <= max_depth) continue;
    throw UsageError{context + quoted(node.name) + " has more than " + std::to_string(max_depth) +
                     " ancestors, which is the limit"};
  }
}

void Tree::combine(const TreeDeclaration::Combination& combination, const std::string& context) {
  std::set<NodeIndex> members;
  for (const NodeRef& member : combination.members) {
    members.insert(require(member, context + " includes"));
  }
  if (members.size() < 2) throw UsageError{context + " needs two different exceptions or more"};
  const NodeIndex result = require(combination.result, context + " results in");
  const auto [entry, added] = combinations_.try_emplace({members.begin(), members.end()}, result);
  if (!added) {
    throw UsageError{context + " has the same members as the one for " +
                     quoted(name(entry->second))};
  }
}

NodeIndex Tree::find(std::string_view name) const noexcept {
  const auto entry = by_name_.find(name);
  return entry != by_name_.end() ? entry->second : none;
}

NodeIndex Tree::find(const NodeRef& node) const noexcept {
  if (node.type == nullptr) return find(node.name);
  const auto entry = std::ranges::find_if(
      typed_, [&](NodeIndex index) { return nodes_[index].type->id == node.type->id; });
  return entry != typed_.end() ? *entry : none;
}

NodeIndex Tree::require(const NodeRef& node, const std::string& context) const {
  if (const NodeIndex index = find(node); index != none) return index;
  throw UsageError{context + " " + describe(node) +
                   ", which is not in the exception tree; add it with ExceptionTree::add"};
}

// Among nodes of equal depth the more derived type wins, and otherwise the one added first.
template <class Matches>
NodeIndex Tree::deepest(const Matches& matches) const {
  NodeIndex best = node::universal;
  for (const NodeIndex index : typed_) {
    const Node& node = nodes_[index];
    if (index == node::universal || node.depth < nodes_[best].depth || !matches(*node.type))
      continue;
    if (node.depth > nodes_[best].depth || nodes_[best].type->is_base_of(*node.type)) best = index;
  }
  return best;
}

NodeIndex Tree::classify(const std::exception* standard, const std::exception_ptr& error) const {
  if (standard != nullptr) {
    if (const auto* const fault = dynamic_cast<const Fault*>(standard)) {
      if (const auto* const stand_in = dynamic_cast<const StandIn*>(standard))
        return classify(*stand_in);
      if (const NodeIndex named = find(fault->name()); named != none) return named;
    }
    // A built-in exception is always itself, even where std::runtime_error has a deeper node.
    for (NodeIndex index = 1; index < node::built_in; ++index) {
      if (nodes_[index].type->id == typeid(*standard)) return index;
    }
  }
  return deepest([&](const ExceptionType& type) { return type.matches(standard, error); });
}

NodeIndex Tree::classify(const StandIn& stand_in) const {
  if (const NodeIndex named = find(stand_in.fault_name()); named != none) return named;
  return deepest([&](const ExceptionType& type) { return stand_in.stands_for(type); });
}

NodeIndex Tree::counterpart(const Tree& other, NodeIndex node) const {
  for (; node != node::universal; node = other.nodes_[node].parent) {
    const Node& theirs = other.nodes_[node];
    if (const NodeIndex same = find(NodeRef{theirs.type, theirs.name}); same != none) return same;
    if (theirs.type == nullptr) continue;
    const NodeIndex base =
        deepest([&](const ExceptionType& type) { return type.is_base_of(*theirs.type); });
    if (base != node::universal) return base;
  }
  return node::universal;
}

NodeIndex Tree::resolve(std::vector<NodeIndex> raised) const {
  if (raised.empty()) return node::universal;
  std::ranges::sort(raised);
  raised.erase(std::ranges::unique(raised).begin(), raised.end());
  if (const auto entry = combinations_.find(raised); entry != combinations_.end()) {
    return entry->second;
  }
  NodeIndex common = raised.front();
  for (NodeIndex node : raised) {
    while (node != common) {
      NodeIndex& deeper = nodes_[node].depth > nodes_[common].depth ? node : common;
      deeper = nodes_[deeper].parent;
    }
  }
  return common;
}

bool Tree::is_within(NodeIndex node, NodeIndex ancestor) const noexcept {
  while (node != none && node != ancestor) node = nodes_[node].parent;
  return node != none;
}

}  // namespace troupe::detail

namespace troupe {

ExceptionTree& ExceptionTree::add(std::string name, std::string parent) {
  data_->nodes.push_back({nullptr, std::move(name), {nullptr, std::move(parent)}});
  return self();
}

ExceptionTree& ExceptionTree::combine(std::string result, const std::vector<std::string>& members) {
  detail::TreeDeclaration::Combination combination{{nullptr, std::move(result)}, {}};
  for (const std::string& member : members) combination.members.push_back({nullptr, member});
  data_->combinations.push_back(std::move(combination));
  return self();
}

ExceptionTree& ExceptionTree::resolve_with(detail::Resolver resolver) {
  data_->resolver = std::move(resolver);
  return self();
}

}  // namespace troupe
