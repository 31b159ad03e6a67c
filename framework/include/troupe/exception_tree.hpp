#pragma once

#include <functional>
#include <span>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "troupe/detail/builder_state.hpp"
#include "troupe/detail/exception_codec.hpp"
#include "troupe/detail/exception_type.hpp"
#include "troupe/detail/private_access.hpp"
#include "troupe/resolution.hpp"

namespace troupe {

// Stands for "universal", the root of every exception tree.
struct Universal {};

// An exception that picks its node by name, for trees that are not known at compile time.
class Fault : public std::runtime_error {
 public:
  explicit Fault(const std::string& name) : Fault{name, name} {}
  Fault(const std::string& name, const std::string& message)
      : runtime_error{message}, name_{name} {}

  [[nodiscard]] const char* name() const noexcept { return name_.what(); }

 private:
  std::runtime_error name_;  // A string that is copied without throwing.
};

namespace detail {

using Resolver = std::function<std::string(std::span<const Raised>)>;

struct TreeDeclaration {
  struct Node {
    const ExceptionType* type;
    std::string name;
    NodeRef parent;
    const ExceptionCodec* codec = nullptr;
  };
  struct Combination {
    NodeRef result;
    std::vector<NodeRef> members;
  };

  std::vector<Node> nodes;
  std::vector<Combination> combinations;
  Resolver resolver;
};

}  // namespace detail

// Says what exceptions raised together amount to. Declarations may come in any order, and
// Definition::build checks them. The five exceptions of errors.hpp are children of the root unless
// they are added, under their own names, somewhere else.
class ExceptionTree {
 public:
  // Adds a node for T and the types derived from it. T need not derive from Parent. If T has a
  // Codec, it travels whole between the nodes of a cluster.
  template <class T, class Parent = Universal>
  ExceptionTree& add(std::string name) {
    data_->nodes.push_back({&detail::exception_type<T>, std::move(name),
                            detail::NodeRef::to<Parent>(), detail::codec_of_exception<T>()});
    return self();
  }
  // Adds a node that a Fault of that name maps to.
  ExceptionTree& add(std::string name, std::string parent = "universal");

  // Exactly these nodes, raised together, resolve to Result and not to their common ancestor.
  template <class Result, class First, class Second, class... Others>
  ExceptionTree& combine() {
    using detail::NodeRef;
    data_->combinations.push_back(
        {NodeRef::to<Result>(),
         {NodeRef::to<First>(), NodeRef::to<Second>(), NodeRef::to<Others>()...}});
    return self();
  }
  ExceptionTree& combine(std::string result, const std::vector<std::string>& members);

  // Replaces resolution by the tree. `resolver` gets Resolution::raised and returns a node's name.
  // If it throws or names no node, that error is added and the result is "universal".
  ExceptionTree& resolve_with(std::function<std::string(std::span<const Raised>)> resolver);

 private:
  friend struct detail::PrivateAccess;
  friend class detail::BuilderState<ExceptionTree, detail::TreeDeclaration>;
  ExceptionTree& self() {
    return data_.chain(*this, [] { return ExceptionTree{}; });
  }

  detail::BuilderState<ExceptionTree, detail::TreeDeclaration> data_;
};

}  // namespace troupe
