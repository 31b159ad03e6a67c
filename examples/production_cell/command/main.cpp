#include <CLI/CLI.hpp>
#include <iostream>

#include "command/commands.hpp"

volatile std::sig_atomic_t cell::caught_signal = 0;

namespace {

using cell::Options;

// Ctrl-C makes a safe stop, and a plant that hangs up is an error, not a signal.
void handle_signals() {
  std::signal(SIGPIPE, SIG_IGN);
  for (const int signal : {SIGINT, SIGTERM}) {
    std::signal(signal, [](int number) { cell::caught_signal = number; });
  }
}

// Unlike CLI::Range, this refuses "nan".
CLI::Validator between(double least, double most) {
  const CLI::Range range{least, most};
  return {[range](std::string& text) {
            return text.find_first_of("nN") != std::string::npos ? "expected a number"
                                                                 : range(text);
          },
          range.get_description()};
}

void declare_common(CLI::App& app, Options& options) {
  app.option_defaults()->always_capture_default();
  app.add_option("--presses", options.order.presses, "Presses in the built-in plant")
      ->check(CLI::Range(1, 2));
  app.add_option("--seed", options.seed, "For random faults, wear and noise")
      ->check(CLI::NonNegativeNumber.description(""));
  app.add_flag("--json", options.json, "Print the summary as one JSON object");
}

void declare_faults(CLI::App& app, Options& options) {
  app.add_option("--fault", options.faults,
                 "Break a part of the built-in plant, for good or for LENGTH steps; repeatable")
      ->type_name("NAME@STEP[+LENGTH]")
      ->allow_extra_args(false)
      ->default_str("");
  app.add_option("--fault-rate", options.fault_rate, "The chance of a random fault at each step")
      ->check(between(0, 1));
}

// With no value, it is as bad as the controller is made for.
template <class Amount>
void declare_imperfection(CLI::App& app, const std::string& name, Amount& amount, Amount usual,
                          const CLI::Validator& range, const std::string& help) {
  const auto take = [&amount, usual, name, range](std::string text) {
    if (text.empty()) {
      amount = usual;
      return;
    }
    if (const std::string flaw = range(text); !flaw.empty()) throw CLI::ValidationError{name, flaw};
    CLI::detail::lexical_cast(text, amount);
  };
  app.add_option_function<std::string>(name, take, help)
      ->expected(0, 1)
      ->type_name("[" + range.get_description() + "]");
}

void declare_wear(CLI::App& app, Options& options) {
  constexpr cell::Imperfections usual = cell::Imperfections::all();
  declare_imperfection(app, "--wear", options.imperfections.wear, usual.wear, between(0, 0.5),
                       "Each motor loses up to this share of its travel, by default a twelfth");
  declare_imperfection(app, "--noise", options.imperfections.noise, usual.noise, between(0, 5),
                       "Each gauge is off by up to this many steps, by default a quarter");
}

CLI::Option* declare_free_running(CLI::App& app, Options& options) {
  constexpr cell::Imperfections usual = cell::Imperfections::all();
  declare_wear(app, options);
  auto* const free_running =
      app.add_flag("--free-running", options.free_running,
                   "The built-in plant keeps its own time, and does not wait for its controller");
  declare_imperfection(app, "--bounce", options.imperfections.bounce, usual.bounce,
                       CLI::Range(0, 100),
                       "Its switches chatter for this many scans, by default 2");
  declare_imperfection(app, "--delay", options.imperfections.delay, usual.delay, CLI::Range(0, 100),
                       "Its sensors and commands are up to this many scans late, by default 2");
  return free_running;
}

CLI::Option* declare_time_scale(CLI::App& app, Options& options) {
  return app
      .add_option("--time-scale", options.time_scale,
                  "In real time it runs this many times as fast as a step in 50 ms")
      ->check(between(0.05, 50));
}

void declare_blanks(CLI::App& app, Options& options) {
  app.add_option("--blanks", options.order.blanks,
                 "Stop when this many forged blanks have reached the deposit barrier")
      ->check(CLI::Range(std::int64_t{1}, std::int64_t{1'000'000'000}));
}

CLI::App& declare_node(CLI::App& parent, Options& options) {
  CLI::App& app =
      *parent.add_subcommand("node", "Control one side of the cell, as a node of a cluster");
  app.add_option("side", options.side,
                 "The forge has the plant and the order; the return line has the deposit belt and "
                 "the crane")
      ->required()
      ->check(CLI::IsMember({"forge", "return"}));
  app.add_option("--etcd", options.cluster.endpoints, "Its members, as in http://127.0.0.1:2379")
      ->required()
      ->delimiter(',')
      ->allow_extra_args(false)
      ->type_name("URL");
  declare_common(app, options);
  app.add_option("--namespace", options.cluster.name_space, "Which cluster");
  declare_blanks(app, options);
  declare_faults(app, options);
  declare_wear(app, options);
  return app;
}

void declare_controller(CLI::App& app, Options& options) {
  declare_blanks(app, options);
  app.add_option("--plant", options.plant,
                 "builtin, stdio for the FZI text protocol, or modbus://HOST:PORT");
  app.add_option("--reply-timeout", options.reply_timeout,
                 "Seconds that an outside plant has to answer")
      ->check(between(0.01, 3600));
  auto* const threads = app.add_option("--threads", options.order.threads, "Worker threads")
                            ->check(CLI::Range(1, 64));
  app.add_option("--schedule", options.order.schedule,
                 "Run the players on the simulated scheduler, in the order given by this seed")
      ->check(CLI::NonNegativeNumber.description(""))
      ->excludes(threads);
  auto* const state =
      app.add_option("--state", options.state,
                     "Keep the ledger of blanks in this store, and carry on from it")
          ->type_name("FILE");
  app.add_flag("--repaired", options.repaired, "What the stored alarm names has been put right")
      ->needs(state);
  app.add_option("--trace", options.trace, "Write the events as JSON Lines")->type_name("FILE");
  app.add_option("--report", options.report, "Write an HTML page of the last 100,000 events")
      ->type_name("FILE");

  app.add_option_function<std::string>(
         "--serve",
         [&](const std::string& where) { options.serve = where.empty() ? "8080" : where; },
         "Show the cell on a live page, by default at 127.0.0.1:8080")
      ->expected(0, 1)
      ->type_name("[HOST:]PORT");
  declare_free_running(app, options)->excludes(threads);
  declare_time_scale(app, options);
}

}  // namespace

int main(int argc, char** argv) try {
  CLI::App app{"Runs the FZI production cell under a controller written with Troupe.",
               "production-cell"};
  app.footer("Exits 0 on success, 1 after a violation, 2 on bad input, and 3 after a safe stop.");
  Options options;
  declare_common(app, options);
  declare_controller(app, options);
  declare_faults(app, options);
  bool list = false;
  app.add_flag("--list-faults", list, "List the parts that can fail");

  CLI::App& plant =
      *app.add_subcommand("plant", "Serve the built-in plant over Modbus TCP, until Ctrl-C");
  declare_common(plant, options);
  declare_faults(plant, options);
  declare_free_running(plant, options);
  declare_time_scale(plant, options);
  plant.add_option("--listen", options.listen, "Where to listen; port 0 takes any that is free")
      ->type_name("[HOST:]PORT");
  plant
      .add_option("--silence", options.silence,
                  "Seconds without a write after which the motors stop; by default 1, or one step "
                  "if it is free-running")
      ->check(between(0.01, 3600));

  CLI::App& campaign =
      *app.add_subcommand("campaign", "Try every fault throughout the cycle, and random pairs");
  declare_common(campaign, options);
  declare_free_running(campaign, options);
  campaign
      .add_option("--points", options.campaign.points, "Points in the cycle for each single fault")
      ->check(CLI::Range(0, 1000));
  campaign.add_option("--pairs", options.campaign.pairs, "Pairs of faults")
      ->check(CLI::Range(0, 1'000'000));
  const CLI::App& node = declare_node(app, options);
  try {
    app.require_subcommand(0, 1)->parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }

  handle_signals();
  if (list) return cell::list_faults(options);
  if (plant) return cell::serve_plant(options);
  if (node) return cell::run_node(options);
  if (campaign) return cell::run_campaign(options);
  if (options.serve && app.count("--blanks") == 0) options.order.blanks = 1'000'000'000;
  return cell::run_cell(options);
} catch (const std::exception& error) {
  std::cerr << "production-cell: " << error.what() << '\n';
  return 2;
}
