#include "cluster/stop_requests.hpp"

#include "cluster/archive.hpp"
#include "interaction/local_run.hpp"

namespace troupe::cluster::detail {
namespace {

bool is_meant(const StopRequest& request, const ReplicatedRun& run) {
  return run.is_open() && run.shape().only_site == 0 && run.shape().name == request.interaction &&
         request.key.value_or(run.key) == run.key && request.run.value_or(run.id) == run.id;
}

void stop_runs_in(OpenLog& log, StopRequest& request, Effects& effects) {
  for (const auto& [address, run] : log.replica.runs()) {
    if (!is_meant(request, *run)) continue;
    request.has_found_run = true;
    if (run->stop_requested) continue;
    move::Raise raise{run.get(), {.node = node::stopped, .cause = Cause::stop}};
    raise.fault.raised.message = request.interaction + " was asked to stop";
    const StopRequest again{request.interaction, run->key, run->id, {log.interaction}};
    log.post({encode_move(&raise), std::make_shared<StopRequest>(again)}, effects);
    if (run->local != nullptr) run->local->foresee_interruption(effects);
  }
}

}  // namespace

void serve_stop_requests(Session& session, Effects& effects) {
  NodeState& node = session.node;
  if (session.has_ended() || node.stop_requests.empty()) return;
  for (const std::shared_ptr<StopRequest>& request : node.stop_requests) {
    std::erase_if(request->logs, [&](const std::string& interaction) {
      const std::shared_ptr<OpenLog> log = session.log_of(interaction, effects);
      if (log->is_loaded()) stop_runs_in(*log, *request, effects);
      return log->catch_up_to(request->made_at, effects) || !log->damage.empty();
    });
  }
  std::erase_if(node.stop_requests, [](const auto& request) { return request->logs.empty(); });
  wake_all(node.stop_callers, effects);
}

}  // namespace troupe::cluster::detail
