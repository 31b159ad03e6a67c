#include "cluster/reports.hpp"

#include <algorithm>

namespace troupe::cluster::detail {
namespace {

// Keeps the token, so that the exception is itself again if it travels home.
class Travelled final : public RemoteFault {
 public:
  explicit Travelled(const Report& report)
      : RemoteFault{report.exception, report.message, report.origin}, token{report.token} {}
  std::uint64_t token;
};

std::exception_ptr stand_in(const Report& report) {
  if (report.exception == "assertion_failed")
    return std::make_exception_ptr(AssertionFailed{report.message});
  if (report.exception == "timeout") return std::make_exception_ptr(Timeout{report.message});
  if (report.exception == "deadlock") return std::make_exception_ptr(Deadlock{report.message});
  if (report.exception == "stopped") return std::make_exception_ptr(Stopped{report.message});
  if (report.exception == "player_lost") return std::make_exception_ptr(PlayerLost{report.message});
  return std::make_exception_ptr(Travelled{report});
}

// Never in the middle of a UTF-8 character.
std::string clipped(const std::string& text, std::size_t size) {
  if (text.size() <= size) return text;
  while (size > 0 && (static_cast<unsigned char>(text[size]) & 0xc0U) == 0x80) --size;
  return text.substr(0, size);
}

}  // namespace

Report Reports::report(const Raised& raised) {
  Report made{raised.interaction, clipped(raised.role, limit::name),
              clipped(raised.exception, limit::name), clipped(raised.message, limit::message),
              node_};
  try {
    std::rethrow_exception(raised.error);
  } catch (const Travelled& travelled) {
    made.origin = travelled.origin();
    made.token = travelled.token;
  } catch (...) {
    own_.push_back(raised.error);
    made.token = own_.size();
  }
  return made;
}

std::vector<Report> Reports::report_all(std::span<const Raised> all) {
  std::vector<Report> reports;
  for (const Raised& raised : all.first(std::min(all.size(), limit::reports)))
    reports.push_back(report(raised));
  if (all.size() > reports.size())
    reports.back().message +=
        " (and " + std::to_string(all.size() - reports.size()) + " more, which do not travel)";
  return reports;
}

Raise Reports::raise(const Script& script, const Raising& raising) {
  Raise made{raising.role, raising.node, raising.cause(), report(raising.raised)};
  if (!raising.nested) return made;
  made.signal = raising.nested->signal;
  made.originals = report_all(raising.nested->history.back().originals());
  made.compensation_errors = report_all(raising.nested->compensation_errors);
  if (made.node != node::universal) return made;
  // What the nested run's tree has no name for can be placed in this one only where it was raised.
  std::vector<NodeIndex> known;
  const std::span<const Raised> originals = raising.nested->history.back().originals();
  for (const Raised& original : originals) {
    if (original.exception != "universal" || !original.is<Travelled>())
      known.push_back(classify(*script.tree, original.error));
  }
  made.blind = known.empty() && !originals.empty();
  if (known.size() < originals.size()) made.node = script.tree->resolve(std::move(known));
  made.raised.exception = script.tree->name(made.node);
  return made;
}

Raised Reports::raised(const Report& report) const {
  const bool own = report.origin == node_ && report.token - 1 < own_.size();
  return {report.interaction, report.role, report.exception, report.message,
          own ? own_[report.token - 1] : stand_in(report)};
}

// As much of the nested run's ending as resolution looks at.
std::shared_ptr<const Ending> Reports::signal_of(const Script& script, const Raise& raise) const {
  auto resolution = std::make_shared<ResolutionData>();
  resolution->tree = script.tree;
  resolution->stopped = raise.cause == Cause::stop;
  for (const Report& original : raise.originals) resolution->raised.push_back(raised(original));
  auto ending = std::make_shared<Ending>();
  ending->history.push_back(PrivateAccess::make<Resolution>(std::move(resolution)));
  return ending;
}

std::vector<Raising> Reports::raisings(const Script& script,
                                       const std::vector<Raise>& raises) const {
  std::map<std::uint64_t, std::shared_ptr<const Ending>> signals{{0, nullptr}};
  std::vector<Raising> made;
  for (const Raise& each : raises) {
    if (!signals.contains(each.signal)) signals[each.signal] = signal_of(script, each);
    Raising& raising = made.emplace_back(
        Raising{each.role, each.node, raised(each.raised), signals[each.signal], now()});
    const auto sighted = std::ranges::find_if(
        raises, [&](const Raise& other) { return !other.blind && other.signal == each.signal; });
    if (!each.blind || sighted == raises.end()) continue;
    raising.node = sighted->node;
    raising.raised.exception = sighted->raised.exception;
  }
  return made;
}

}  // namespace troupe::cluster::detail
