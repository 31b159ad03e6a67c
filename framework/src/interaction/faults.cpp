#include "interaction/faults.hpp"

#include <algorithm>
#include <array>
#include <tuple>
#include <utility>

#include "runtime/exception_parts.hpp"
#include "runtime/text.hpp"

namespace troupe::detail {
namespace {

Raising make_raising(const Script& script, std::size_t role, NodeIndex node, std::string message,
                     std::exception_ptr error) {
  return {.role = role,
          .node = node,
          .cause = node == node::stopped ? Cause::stop : Cause::fault,
          .raised = {.interaction = script.name,
                     .role = role != none ? script.roles[role]->name : "",
                     .exception = script.tree->name(node),
                     .message = std::move(message),
                     .error = std::move(error)},
          .nested = nullptr,
          .time = now()};
}

// Where the resolved exception of a nested run belongs in the enclosing run's tree.
NodeIndex place_signal(const Tree& tree, const Resolution& signal) {
  const ResolutionData& inner = *PrivateAccess::data(signal);
  const NodeIndex counterpart = tree.counterpart(*inner.tree, inner.node);
  if (counterpart != node::universal) return counterpart;
  // The inner tree says nothing that this one understands, so this one judges the originals.
  std::vector<NodeIndex> nodes;
  for (const Raised& original : signal.originals()) nodes.push_back(classify(tree, original.error));
  return tree.resolve(std::move(nodes));
}

NodeIndex ask_resolver(const Script& script, std::vector<Raised>& raised) {
  try {
    const std::string name = script.resolver(raised);
    return script.tree->require({nullptr, name}, script.name + ": the resolver returned");
  } catch (const std::bad_alloc&) {
    throw;  // It is no verdict on the faults, and the caller tries again.
  } catch (...) {
    const std::exception_ptr error = std::current_exception();
    raised.push_back(make_raising(script, none, node::universal, message_of(error), error).raised);
    return node::universal;
  }
}

// Every player of a nested run passes on the same signal; its originals count once.
std::vector<Raised> flatten(const std::vector<Raising>& raisings, std::span<const Raised> raised) {
  std::vector<Raised> originals;
  std::vector<const Ending*> seen;
  for (std::size_t i = 0; i < raised.size(); ++i) {
    const Ending* const nested = i < raisings.size() ? raisings[i].nested.get() : nullptr;
    if (nested == nullptr) {
      originals.push_back(raised[i]);
    } else if (std::ranges::find(seen, nested) == seen.end()) {
      seen.push_back(nested);
      const std::span<const Raised> inner = nested->history.back().originals();
      originals.insert(originals.end(), inner.begin(), inner.end());
    }
  }
  return originals;
}

// If it derives from std::exception twice, the part that names its node comes first.
const std::exception* find_standard_part(const std::exception_ptr& error) {
  const std::exception* const fault = standard_part_of_type<Fault>(error);
  return fault != nullptr ? fault : standard_part_of(error);
}

Raising raise_exception(const Script& script, std::size_t role, const std::exception* caught,
                        const std::exception_ptr& error) {
  const std::exception* standard = caught != nullptr ? caught : find_standard_part(error);
  const auto* const signal = dynamic_cast<const Undone*>(standard);
  const NodeIndex node = signal != nullptr ? place_signal(*script.tree, signal->cause())
                                           : script.tree->classify(standard, error);
  if (const ExceptionType* const type = script.tree->nodes()[node].type;
      caught == nullptr && type != nullptr) {
    if (const std::exception* const own = type->standard_part(error)) standard = own;
  }
  Raising raising = make_raising(script, role, node,
                                 standard != nullptr ? standard->what() : message_of(error), error);
  if (signal == nullptr) return raising;
  raising.nested = PrivateAccess::data(*signal);
  const auto stopped = [](const Resolution& stage) { return PrivateAccess::data(stage)->stopped; };
  if (std::ranges::any_of(raising.nested->history, stopped)) raising.cause = Cause::stop;
  return raising;
}

}  // namespace

std::shared_ptr<const Ending> Ending::for_want_of_memory(Verdict verdict) {
  using Endings = std::array<Ending, static_cast<std::size_t>(Verdict::unknown) + 1>;
  static const Endings* const endings = [] {
    auto cause = std::make_shared<ResolutionData>();
    cause->tree = std::make_shared<const Tree>(TreeDeclaration{}, "");
    cause->raised.push_back({"", "", cause->tree->name(node::universal), "out of memory",
                             std::make_exception_ptr(std::bad_alloc{})});
    auto made = std::make_unique<Endings>();
    for (std::size_t index = 0; index < made->size(); ++index) {
      Ending& ending = (*made)[index];
      ending.verdict = static_cast<Verdict>(index);
      ending.history.push_back(PrivateAccess::make<Resolution>(cause));
      if (ending.verdict == Verdict::failed) ending.compensation_errors = cause->raised;
      ending.doubt = "the store failed during a commit";
    }
    return made.release();
  }();
  return {std::shared_ptr<void>{}, &(*endings)[static_cast<std::size_t>(verdict)]};
}

NodeIndex classify(const Tree& tree, const std::exception_ptr& error) {
  return tree.classify(find_standard_part(error), error);
}

[[gnu::noinline]] Raising raise_current(const Script& script, std::size_t role,
                                        const std::exception* standard) noexcept {
  const std::exception_ptr error = std::current_exception();
  return raise_in_any_case(role, [&] { return raise_exception(script, role, standard, error); });
}

std::exception_ptr built_in_exception(NodeIndex node, const std::string& message) {
  switch (node) {
    case node::assertion_failed: return std::make_exception_ptr(AssertionFailed{message});
    case node::timeout: return std::make_exception_ptr(Timeout{message});
    case node::deadlock: return std::make_exception_ptr(Deadlock{message});
    case node::stopped: return std::make_exception_ptr(Stopped{message});
    case node::player_lost: return std::make_exception_ptr(PlayerLost{message});
    default: return std::make_exception_ptr(Error{message});
  }
}

Raising raise_built_in(const Script& script, std::size_t role, NodeIndex node,
                       std::string message) {
  std::exception_ptr error = built_in_exception(node, message);
  return make_raising(script, role, node, std::move(message), std::move(error));
}

void complete(const Script& script, Raising& raising) {
  if (raising.raised.error) return;
  raising.raised =
      raise_built_in(script, raising.role, raising.node, raising.raised.message).raised;
}

std::shared_ptr<ResolutionData> resolve(const Script& script, StageIndex stage,
                                        std::vector<Raising>& raisings) {
  std::ranges::sort(raisings, {}, [](const Raising& raising) {
    return std::tuple{raising.role, raising.node, raising.switch_rank};
  });
  auto data = std::make_shared<ResolutionData>();
  data->tree = script.tree;
  data->stage = script.stages[stage].name;
  std::vector<NodeIndex> nodes;
  bool any_nested = false;
  bool any_trip = false;
  for (const Raising& raising : raisings) {
    nodes.push_back(raising.node);
    data->raised.push_back(raising.raised);
    data->stopped |= raising.cause == Cause::stop;
    any_nested |= raising.nested != nullptr;
    any_trip |= raising.switch_rank != none;
  }
  if (any_trip) {
    data->node = node::stopped;
  } else if (script.resolver && !raisings.empty()) {
    data->node = ask_resolver(script, data->raised);
  } else {
    data->node = script.tree->resolve(std::move(nodes));
  }
  if (any_nested) data->originals = flatten(raisings, data->raised);
  return data;
}

std::string_view to_string(Decision decision) noexcept {
  constexpr auto names = std::to_array<std::string_view>({"retry", "finish", "give_up"});
  return names[static_cast<std::size_t>(decision)];
}

std::string_view to_string(Verdict verdict) noexcept {
  constexpr auto names = std::to_array<std::string_view>(
      {"open", "normal", "recovered", "aborted", "failed", "unknown"});
  return names[static_cast<std::size_t>(verdict)];
}

}  // namespace troupe::detail
