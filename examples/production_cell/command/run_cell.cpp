#include <iostream>
#include <sstream>

#include "command/plants.hpp"
#include "command/summary.hpp"
#include "html_report.hpp"
#include "live/live.hpp"
#include "split.hpp"

namespace cell {
namespace {

// Opens its files at once, so that a bad path is known before anything moves.
class Recording {
 public:
  explicit Recording(Options& options) : report_{options.report}, state_{options.state} {
    for (const std::string& output : {options.trace, options.report}) {
      if (!output.empty()) troupe::text::write_file(output, "", state_);
    }
    if (!options.trace.empty())
      options.order.observers.push_back(trace_ =
                                            std::make_shared<troupe::TraceWriter>(options.trace));
    if (!report_.empty())
      options.order.observers.push_back(recorder_ =
                                            std::make_shared<troupe::FlightRecorder>(100'000));
  }

  void finish() const {
    if (trace_) trace_->close();
    if (!recorder_) return;
    std::ostringstream events;
    recorder_->dump(events);
    troupe::text::write_file(report_, cli::html_report({"production cell", events.str()}), state_);
  }

 private:
  std::string report_;
  std::string state_;
  std::shared_ptr<troupe::TraceWriter> trace_;
  std::shared_ptr<troupe::FlightRecorder> recorder_;
};

std::function<Directive(const Report&)> overseer(Progress& progress, bool shown) {
  return [&progress, shown](const Report& so_far) {
    if (shown) progress.show(so_far.forged);
    return caught_signal == 0 ? Directive::go_on : Directive::stop;
  };
}

int status_of(const Report& report) {
  if (!report.plant_error.empty()) return 2;
  if (!report.violations.empty()) return 1;
  if (report.alarm) return 3;
  return caught_signal != 0 ? 128 + caught_signal : 0;
}

Report run(const ChosenPlant& plant, Ledger& ledger, Options& options) {
  Progress progress{"forged", options.order.blanks};
  options.order.oversee = overseer(progress, !options.json && !options.serve);
  if (!options.serve) return produce(plant.driven(), ledger, options.order);
  const double real_time = std::chrono::seconds{1} / FreeRunningPlant::nominal_step;
  const double speed = options.free_running ? real_time * options.time_scale : 30;
  return produce_live(plant.driven(), *plant.model, ledger, options.order,
                      {Address::parse(*options.serve), speed});
}

}  // namespace

int run_cell(Options options) {
  // Before the plant is claimed, which would cut off a controller that has the store open.
  Ledger ledger{options.state};
  const ChosenPlant plant = choose_plant(options);
  const Recording recording{options};
  if (options.repaired) ledger.acknowledge_repair();

  const Report report = run(plant, ledger, options);
  if (!report.plant_error.empty()) std::cerr << report.plant_error << "; all motors told to stop\n";
  (options.json ? print_json : print_summary)(options.plant == "stdio" ? std::cerr : std::cout,
                                              report);
  if (report.alarm && !options.state.empty() && !options.json)
    std::cerr << "Once that has been put right, start again with --repaired.\n";
  recording.finish();
  return status_of(report);
}

int run_node(Options options) {
  const std::unique_ptr<BuiltinPlant> plant =
      options.side == "forge" ? make_builtin_plant(options) : nullptr;
  if (!plant) options.order.blanks = std::numeric_limits<std::int64_t>::max();
  Report report = [&] {
    Progress progress{"forged", options.order.blanks};
    options.order.oversee = overseer(progress, plant && !options.json);
    return produce_split(options.cluster, plant.get(), options.order);
  }();
  if (plant) report.blanks_in_loop = plant->blanks_in_loop();
  (options.json ? print_json : print_summary)(std::cout, report);
  return status_of(report);
}

}  // namespace cell
