#include <unistd.h>

#include <CLI/CLI.hpp>
#include <csignal>
#include <iostream>
#include <memory>

#include "plant/builtin_plant.hpp"
#include "plant/stdio_plant.hpp"
#include "production.hpp"
#include "summary.hpp"

namespace {

volatile std::sig_atomic_t caught_signal = 0;

// Ctrl-C ends production after the current step, and a plant that hangs up is an error, not a
// signal.
void handle_signals() {
  std::signal(SIGPIPE, SIG_IGN);
  for (const int signal : {SIGINT, SIGTERM}) {
    std::signal(signal, [](int number) { caught_signal = number; });
  }
}

struct Options {
  cell::Order order;
  std::string plant = "builtin";
  int timeout = 5;
  bool json = false;
};

void declare(CLI::App& app, Options& options) {
  app.option_defaults()->always_capture_default();
  app.add_option("--blanks", options.order.blanks,
                 "Stop when this many forged blanks have reached the deposit barrier")
      ->check(CLI::Range(std::int64_t{1}, std::int64_t{1'000'000'000}));
  app.add_option("--plant", options.plant,
                 "The built-in plant, or an outside one over the FZI text protocol")
      ->check(CLI::IsMember({"builtin", "stdio"}));
  app.add_option("--reply-timeout", options.timeout, "Seconds that an outside plant has for a step")
      ->check(CLI::Range(1, 3600));
  auto* const threads = app.add_option("--threads", options.order.threads, "Worker threads")
                            ->check(CLI::Range(1, 64));
  app.add_option("--schedule", options.order.schedule,
                 "Run the players on the simulated scheduler, in the order given by this seed")
      ->check(CLI::NonNegativeNumber.description(""))
      ->excludes(threads);
  app.add_flag("--json", options.json, "Print the summary as one JSON object");
  app.footer("Exits 0 on success, 1 after a violation, and 2 on bad options or a bad reply.");
}

cell::Report run(Options& options) {
  std::unique_ptr<cell::Plant> plant = std::make_unique<cell::BuiltinPlant>();
  if (options.plant == "stdio") {
    plant = std::make_unique<cell::StdioPlant>(STDIN_FILENO, STDOUT_FILENO,
                                               std::chrono::seconds{options.timeout});
  }
  cell::Progress progress{options.order.blanks};
  options.order.carry_on = [&](std::int64_t forged) {
    if (!options.json) progress.show(forged);
    return caught_signal == 0;
  };
  return cell::produce(*plant, options.order);
}

}  // namespace

int main(int argc, char** argv) try {
  CLI::App app{"Runs the FZI production cell under a controller written with Troupe.",
               "production-cell"};
  Options options;
  declare(app, options);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }

  handle_signals();
  const cell::Report report = run(options);
  if (!report.plant_error.empty()) std::cerr << report.plant_error << "; all motors told to stop\n";
  (options.json ? cell::print_json : cell::print_summary)(
      options.plant == "stdio" ? std::cerr : std::cout, report);
  if (!report.plant_error.empty()) return 2;
  if (!report.violations.empty()) return 1;
  return caught_signal != 0 ? 128 + caught_signal : 0;
} catch (const std::exception& error) {
  std::cerr << "production-cell: " << error.what() << '\n';
  return 2;
}
