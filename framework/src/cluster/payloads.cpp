#include "cluster/payloads.hpp"

#include <algorithm>

#include "runtime/text.hpp"
#include "troupe/log.hpp"

namespace troupe::cluster::detail {

// A node of some interaction's exception tree.
struct TreePlace {
  std::string interaction;
  NodeIndex node = 0;
  auto fields() { return std::tie(interaction, node); }
};

// A Raised, as it travels.
struct FaultReport {
  struct Whole {
    TreePlace type;
    std::string format;
    std::string bytes;
    auto fields() { return std::tie(type, format, bytes); }
  };

  std::string interaction;
  std::string role;
  std::string exception;
  std::string message;
  std::string origin = {};  // The node's name.
  Site site = 0;            // With the token, how that node finds the exception itself.
  std::uint64_t token = 0;
  NodeIndex built_in = node::universal;  // If it is simply one of those.
  std::string fault_name = {};           // If it is a Fault.
  std::vector<TreePlace> types = {};  // That it has, in its own run's tree and all enclosing ones.
  std::optional<Whole> whole = {};
  auto fields() {
    return std::tie(interaction, role, exception, message, origin, site, token, built_in,
                    fault_name, types, whole);
  }
};

namespace {

struct PackedFault {
  FaultReport raised;
  // If a nested run signalled it.
  std::string nested_run = {};
  std::vector<FaultReport> originals = {};
  std::vector<FaultReport> compensation_errors = {};
  auto fields() { return std::tie(raised, nested_run, originals, compensation_errors); }
};

constexpr std::size_t most_types = 64;

class Travelled final : public RemoteFault, public StandIn {
 public:
  Travelled(const FaultReport& its_report, std::vector<const ExceptionType*> types)
      : RemoteFault{its_report.exception, its_report.message, its_report.origin},
        report{std::make_shared<const FaultReport>(its_report)},
        types_{std::make_shared<const Types>(std::move(types))} {}

  [[nodiscard]] bool stands_for(const ExceptionType& type) const override {
    return std::ranges::any_of(*types_,
                               [&](const ExceptionType* own) { return type.is_base_of(*own); });
  }
  [[nodiscard]] std::string_view fault_name() const noexcept override { return report->fault_name; }

  std::shared_ptr<const FaultReport> report;

 private:
  using Types = std::vector<const ExceptionType*>;
  std::shared_ptr<const Types> types_;
};

template <class T>
const T* part_of(const std::exception_ptr& error) {
  return static_cast<const T*>(standard_part_of_type<T>(error));
}

// By the Codec of a type that has all the others for its bases, so that nothing is sliced off.
void encode_whole(const std::vector<const Tree::Node*>& nodes, const std::exception_ptr& error,
                  FaultReport& report) {
  for (std::size_t index = 0; index < nodes.size(); ++index) {
    const Tree::Node& node = *nodes[index];
    const auto is_base = [&](const Tree::Node* other) {
      return other->type->is_base_of(*node.type);
    };
    if (node.codec == nullptr || !std::ranges::all_of(nodes, is_base)) continue;
    try {
      std::string bytes = node.codec->encode(error);
      if (bytes.size() <= limit::exception)
        report.whole = {report.types[index], node.codec->format(), std::move(bytes)};
      return;
    } catch (...) {
      return;  // A stand-in still tells all that resolution needs.
    }
  }
}

// Only this node can tell which of those types it has.
void describe_types(const LocalRun& run, const std::exception_ptr& error, FaultReport& report) {
  std::vector<const Tree::Node*> matched;
  report.built_in = classify(*run.script.tree, error);
  for (const LocalRun* level = &run; level != nullptr; level = level->parent) {
    const Tree& tree = *level->script.tree;
    if (report.built_in >= node::built_in || classify(tree, error) != report.built_in)
      report.built_in = node::universal;
    for (NodeIndex index = 1; index < tree.nodes().size() && matched.size() < most_types; ++index) {
      const Tree::Node& node = tree.nodes()[index];
      if (node.type == nullptr || !node.type->matches(nullptr, error)) continue;
      matched.push_back(&node);
      report.types.push_back({level->script.name, index});
    }
  }
  if (const auto* const fault = part_of<Fault>(error))
    report.fault_name = clipped(fault->name(), limit::name);
  encode_whole(matched, error, report);
}

// As much of a nested run's ending as the enclosing run looks at.
std::shared_ptr<const Ending> ending_of(const Script& script, std::vector<Raised> originals,
                                        std::vector<Raised> compensation_errors) {
  auto resolution = std::make_shared<ResolutionData>();
  resolution->tree = script.tree;
  resolution->raised = std::move(originals);
  auto ending = std::make_shared<Ending>();
  ending->history.push_back(PrivateAccess::make<Resolution>(std::move(resolution)));
  ending->compensation_errors = std::move(compensation_errors);
  return ending;
}

}  // namespace

FaultReport Payloads::report(const LocalRun& run, const Raised& raised) {
  const auto* const travelled = part_of<Travelled>(raised.error);
  FaultReport made = travelled != nullptr ? *travelled->report : FaultReport{};
  made.interaction = raised.interaction;
  made.role = clipped(raised.role, limit::name);
  made.exception = clipped(raised.exception, limit::name);
  made.message = clipped(raised.message, limit::message);
  if (travelled != nullptr) return made;
  made.origin = node_.options.name;
  made.site = site_;
  describe_types(run, raised.error, made);
  const std::lock_guard guard{mutex_};
  made.token = ++tokens_;
  exceptions_[made.token] = raised.error;
  return made;
}

std::vector<FaultReport> Payloads::report_all(const LocalRun& run, std::span<const Raised> all) {
  std::vector<FaultReport> reports;
  std::size_t bytes = 0;
  for (const Raised& raised : all) {
    if (reports.size() == limit::reports || bytes > limit::value) break;
    bytes += encode(reports.emplace_back(report(run, raised))).size();
  }
  if (all.size() > reports.size()) {
    reports.back().message +=
        " (and " + std::to_string(all.size() - reports.size()) + " more, which do not travel)";
  }
  return reports;
}

void Payloads::pack(const LocalRun& run, Raising& fault) {
  PackedFault packed{report(run, fault.raised)};
  if (const Ending* const nested = fault.nested.get()) {
    // One that is no run of this cluster's is at least the same for all who pass it on here.
    packed.nested_run = !nested->cluster_run.empty()
                            ? nested->cluster_run
                            : std::to_string(site_) + "@" +
                                  std::to_string(reinterpret_cast<std::uintptr_t>(nested));
    packed.originals = report_all(run, nested->history.back().originals());
    packed.compensation_errors = report_all(run, nested->compensation_errors);
  }
  fault.encoded = encode(packed);
}

std::exception_ptr Payloads::stand_in_for(const FaultReport& report) const {
  if (report.built_in != node::universal && !report.whole)
    return built_in_exception(report.built_in, report.message);
  const auto find = [this](const TreePlace& place) -> std::shared_ptr<const Tree::Node> {
    const NodeLock lock{node_.mutex};
    const auto bound = node_.bounds.find(place.interaction);
    if (bound == node_.bounds.end()) return nullptr;
    const std::shared_ptr<const Tree>& tree = bound->second->script->tree;
    if (place.node >= tree->nodes().size()) return nullptr;
    return {tree, &tree->nodes()[place.node]};
  };
  const auto whole = report.whole ? find(report.whole->type) : nullptr;
  try {
    if (report.whole && whole && whole->codec != nullptr &&
        whole->codec->format() == report.whole->format) {
      return whole->codec->decode(report.whole->bytes);
    }
  } catch (...) {
    log(LogLevel::error, "an exception from the node " + printable(quoted(report.origin)) +
                             " cannot be decoded: " + message_of(std::current_exception()));
  }
  std::vector<const ExceptionType*> types;
  for (const TreePlace& place : report.types) {
    const auto node = find(place);
    if (node && node->type != nullptr) types.push_back(node->type);
  }
  return std::make_exception_ptr(Travelled{report, std::move(types)});
}

Raised Payloads::revive(const FaultReport& report) {
  Raised raised{report.interaction, report.role, report.exception, report.message, nullptr};
  if (report.site == site_) {
    const std::lock_guard guard{mutex_};
    if (const auto own = exceptions_.find(report.token); own != exceptions_.end())
      raised.error = own->second;
  }
  if (!raised.error) raised.error = stand_in_for(report);
  return raised;
}

void Payloads::unpack(const LocalRun& run, std::span<Raising> faults) {
  const auto revive_all = [this](const std::vector<FaultReport>& reports) {
    std::vector<Raised> all;
    all.reserve(reports.size());
    for (const FaultReport& each : reports) all.push_back(revive(each));
    return all;
  };
  std::map<std::string, std::shared_ptr<const Ending>> nested_runs;
  for (Raising& fault : faults) {
    PackedFault packed;
    try {
      packed = decode<PackedFault>(fault.encoded);
    } catch (const Error&) {
      complete(run.script, fault);  // A built-in exception has only its message.
      continue;
    }
    fault.raised = revive(packed.raised);
    if (packed.nested_run.empty()) continue;
    std::shared_ptr<const Ending>& ending = nested_runs[packed.nested_run];
    if (!ending) {
      ending = ending_of(run.script, revive_all(packed.originals),
                         revive_all(packed.compensation_errors));
    }
    fault.nested = ending;
  }
}

std::string Payloads::pack(const Bound& bound, const ChannelId& channel,
                           std::unique_ptr<Message> message) {
  if (bound.only_site != 0) {
    const std::lock_guard guard{mutex_};
    std::unique_ptr<Message>& kept = messages_[++tokens_];
    kept = std::move(message);
    return encode(tokens_);
  }
  std::string bytes = bound.carrier_of(channel).encode(*message);
  if (bytes.size() <= limit::value) return bytes;
  throw UsageError{PlayerState::current().describe() + " sends " + std::to_string(bytes.size()) +
                   " bytes on the channel " + quoted(channel.name) +
                   "; the limit in a cluster is 256 KiB"};
}

std::unique_ptr<Message> Payloads::unpack(const Bound& bound, const ChannelId& channel,
                                          const std::string& bytes) {
  if (bound.only_site == 0) return bound.carrier_of(channel).decode(bytes);
  const std::lock_guard guard{mutex_};
  auto kept = messages_.extract(decode<std::uint64_t>(bytes));
  if (!kept) Decoder::fail();
  return std::move(kept.mapped());
}

void Payloads::clear() noexcept {
  decltype(exceptions_) exceptions;
  decltype(messages_) messages;
  const std::lock_guard guard{mutex_};
  exceptions.swap(exceptions_);
  messages.swap(messages_);
}

}  // namespace troupe::cluster::detail
