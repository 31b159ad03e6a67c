#include <CLI/CLI.hpp>
#include <cstdlib>
#include <iostream>
#include <troupe/log.hpp>

#include "commands.hpp"

namespace {

class CommandLine {
 public:
  CommandLine() {
    app_.set_version_flag("--version", "troupe " TROUPE_VERSION);
    app_.require_subcommand(1);
    app_.footer("Exits 0 on success, 1 when a check finds a violation, and 2 on bad input.");

    CLI::App& run = add(app_, "run", "Play a scenario once, and tell what happened", "scenario",
                        cli::run_scenario);
    auto* const replay =
        run.add_option("--replay", arguments_.replay, "Repeat a result that explore found")
            ->type_name("TOKEN");
    add_seed(run, "Take a random schedule, instead of one with no preemptions").excludes(replay);
    run.add_option("--trace", arguments_.trace, "Write the events as JSON Lines")
        ->type_name("FILE");
    run.add_option("--report", arguments_.report, "Write an HTML page")->type_name("FILE");
    add_max_steps(run);

    CLI::App& explore =
        add(app_, "explore", "Try a scenario's schedules, and list the distinct results",
            "scenario", cli::explore_scenario);
    explore.add_option("--schedules", arguments_.schedules, "The most to try")
        ->check(CLI::Range(1LL, 1'000'000'000'000LL))
        ->capture_default_str();
    add_seed(explore, "For the sampling that follows if not all schedules can be tried");
    add_max_steps(explore);
    explore
        .add_option("--threads", arguments_.threads,
                    "By default one for each core; the result is the same with any number")
        ->check(CLI::Range(1, 256));

    CLI::App& matrix =
        add(app_, "matrix", "Show what each pair of exceptions resolves to, and its handler",
            "scenario", cli::print_matrix);
    matrix.add_flag("--built-in", arguments_.built_in,
                    "Include timeout, deadlock and the other built-in exceptions");
    matrix.add_flag("--strict", arguments_.strict, "Exit 1 if any has no handler");

    add(app_, "check", "Check a trace against the interaction protocol", "trace", cli::check_trace);

    CLI::App& report =
        add(app_, "report", "Turn a trace into an HTML page, or into Chrome trace JSON", "trace",
            cli::report_trace);
    report.add_option("more", arguments_.more_files, "The traces of a cluster's other nodes")
        ->type_name("FILE");
    report
        .add_option("-o,--output", arguments_.report,
                    "The page; by default the trace's name with .html")
        ->type_name("FILE");
    report.add_option("--chrome", arguments_.chrome, "Write Chrome trace JSON, for Perfetto")
        ->type_name("FILE");

    add_status_command();
    add_store_commands();
    add_sysl_commands();
    add_cluster_commands();
  }

  int obey(int argc, char** argv) {
    try {
      app_.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
      if (error.get_exit_code() == 0 || !app_.get_subcommands().empty())
        return app_.exit(error) == 0 ? 0 : 2;
      std::cerr << "troupe: expected one of the commands below\n\n" << app_.help();
      return 2;
    }
    const int status = command_(arguments_);
    if (!std::cout.flush()) throw std::runtime_error{"cannot write to standard output"};
    return status;
  }

 private:
  using Command = int (*)(const cli::Arguments&);

  CLI::App& add(CLI::App& parent, const std::string& name, const std::string& description,
                const std::string& input, Command command) {
    CLI::App& app = *parent.add_subcommand(name, description);
    app.add_option(input, arguments_.file, "The " + input + " file, or - for standard input")
        ->required()
        ->type_name("FILE");
    app.add_flag("--json", arguments_.json, "Print one JSON object");
    app.callback([this, command] { command_ = command; });
    return app;
  }

  void add_status_command() {
    CLI::App& status = *app_.add_subcommand("status", "Show what a running program waits for");
    status.add_option("url", arguments_.url, "Its console, as in http://127.0.0.1:8700")
        ->required()
        ->type_name("URL");
    status.add_flag("--json", arguments_.json, "Print one JSON object, on one line");
    status.add_flag("--watch", arguments_.watch, "Show it again every second, until Ctrl-C");
    status.callback([this] { command_ = cli::show_status; });
  }

  void add_store_commands() {
    CLI::App& store =
        *app_.add_subcommand("store", "Work with a store that is not open")->require_subcommand(1);
    const auto add_reader = [&](const std::string& name, const std::string& description,
                                const std::string& input, Command command) -> CLI::App& {
      CLI::App& app = add(store, name, description, input, command);
      app.get_option(input)->description("The " + input + "'s file");
      return app;
    };
    const auto add_destination = [&](CLI::App& app, const std::string& name,
                                     const std::string& description) {
      app.add_option(name, arguments_.destination, description)->required()->type_name("FILE");
    };
    add_reader("inspect", "Show its objects and unfinished runs, and change nothing", "store",
               cli::inspect_store);
    add_reader("verify", "Check its file and log, and change nothing", "store", cli::verify_store);
    add_destination(
        add_reader("backup", "Check it, and write it as one file", "store", cli::backup_store),
        "backup", "The file to write; it may replace an earlier backup");
    add_destination(
        add_reader("restore", "Check a backup, and put a copy of it in the store's place", "backup",
                   cli::restore_store),
        "store", "The store's file; what is there is kept under another name");
    add_destination(
        add_reader("salvage", "Write a new store from what is sound, and say what is lost", "store",
                   cli::salvage_store),
        "new", "The file to write, which must not exist");
  }

  void add_sysl_commands() {
    CLI::App& sysl = *app_.add_subcommand("sysl", "Work with a synchronizer's specification")
                          ->require_subcommand(1);
    CLI::App& check = add(sysl, "check", "Look for contradictions, deadlock and starvation",
                          "specification", cli::check_specification);
    check.option_defaults()->always_capture_default();
    check
        .add_option("--requests", arguments_.bounds.requests,
                    "How many may wait, and how many may be active")
        ->check(CLI::Range(1, 16));
    check.add_option("--arguments", arguments_.bounds.arguments, "The values to try, as in 0,1,5")
        ->delimiter(',')
        ->allow_extra_args(false);
    check.add_option("--states", arguments_.bounds.states, "The most to search")
        ->check(CLI::Range(1, 2'000'000));
    add(sysl, "explain", "Show when each class of operation is serviced", "specification",
        cli::explain_specification);
  }

  void add_cluster_commands() {
    CLI::App& cluster =
        *app_.add_subcommand("cluster", "Work with nodes that meet on etcd")->require_subcommand(1);
    add_to_cluster(cluster, "status", "Show the nodes, the waiting players and the runs",
                   cli::show_cluster);
    add_to_cluster(cluster, "retire", "Forget the commits kept for a node that will never return",
                   cli::retire_node)
        .add_option("node", arguments_.node, "Its name")
        ->required();
  }

  CLI::App& add_to_cluster(CLI::App& cluster, const std::string& name,
                           const std::string& description, Command command) {
    CLI::App& app = *cluster.add_subcommand(name, description);
    troupe::cluster::Access& access = arguments_.access;
    app.add_option("--etcd", access.endpoints, "Its members, as in http://127.0.0.1:2379")
        ->required()
        ->delimiter(',')
        ->type_name("URL");
    app.add_option("--namespace", access.name_space, "Which cluster")->capture_default_str();
    app.add_option("--user", access.user, "The password is read from TROUPE_ETCD_PASSWORD");
    app.add_option("--authority", access.authority, "Who signs etcd's certificates, as PEM")
        ->type_name("FILE");
    auto* const certificate =
        app.add_option("--certificate", access.certificate, "Your own, as PEM")->type_name("FILE");
    certificate->needs(
        app.add_option("--private-key", access.private_key, "Its key, as PEM")->type_name("FILE"));
    app.add_flag("--json", arguments_.json, "Print one JSON object");
    app.callback([this, command] { command_ = command; });
    return app;
  }

  CLI::Option& add_seed(CLI::App& app, const std::string& description) {
    return *app.add_option("--seed", arguments_.seed, description)
                ->check(CLI::NonNegativeNumber.description(""));
  }

  void add_max_steps(CLI::App& app) {
    app.add_option("--max-steps", arguments_.max_steps,
                   "A schedule that takes more counts as never ending")
        ->check(CLI::Range(1000, 4'000'000))
        ->capture_default_str();
  }

  CLI::App app_{"Runs, explores and explains concurrent faults in Troupe interactions.", "troupe"};
  cli::Arguments arguments_;
  Command command_ = nullptr;
};

}  // namespace

int main(int argc, char** argv) try {
  // The commands report faults themselves, and take a token only from the command line.
  troupe::set_log_level(troupe::LogLevel::off);
  unsetenv("TROUPE_REPLAY");  // NOLINT(concurrency-mt-unsafe): there is one thread.
  return CommandLine{}.obey(argc, argv);
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
