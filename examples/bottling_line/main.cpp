#include <poll.h>
#include <unistd.h>

#include <CLI/CLI.hpp>
#include <csignal>
#include <iostream>
#include <troupe/console.hpp>

#include "bottling_line/campaign.hpp"
#include "bottling_line/console.hpp"

namespace {

constexpr std::chrono::milliseconds refresh{20};
constexpr std::size_t longest_line = 1000;

// Standard input, a line at a time, without ever waiting for long.
class Keyboard {
 public:
  [[nodiscard]] bool has_ended() const { return is_closed_ && typed_.empty(); }

  // Nothing if no whole line has come yet.
  [[nodiscard]] std::optional<std::string> next_line() {
    if (typed_.find('\n') == std::string::npos) read_more();
    const std::size_t end = typed_.find('\n');
    if (std::min(end, typed_.size()) > longest_line)
      throw std::length_error{"a line of the input is longer than 1000 bytes"};
    if (end == std::string::npos) return std::nullopt;
    std::string line = typed_.substr(0, end);
    typed_.erase(0, end + 1);
    return line;
  }

 private:
  void read_more() {
    pollfd input{.fd = STDIN_FILENO, .events = POLLIN, .revents = 0};
    if (poll(&input, 1, refresh.count()) <= 0) return;
    std::array<char, longest_line> block{};
    const ssize_t size = read(STDIN_FILENO, block.data(), block.size());
    if (size > 0) typed_.append(block.data(), static_cast<std::size_t>(size));
    is_closed_ = size == 0 || (size < 0 && errno != EINTR && errno != EAGAIN);
    if (is_closed_ && !typed_.empty()) typed_ += '\n';
  }

  std::string typed_;
  bool is_closed_ = false;
};

// The switches are not allowed by themselves, since the machine's state must go with them.
std::unique_ptr<troupe::Console> serve(bottling::Bottler& bottler, std::uint16_t port) {
  auto console = std::make_unique<troupe::Console>(
      troupe::ConsoleOptions{.port = port, .title = "Bottling line"});
  console->allow(bottler.production.person);
  for (std::size_t index = 0; index < bottling::command_names.size(); ++index) {
    const auto command = static_cast<bottling::Command>(index + 1);
    console->allow(std::string{bottling::command_names.at(index)},
                   [&bottler, command] { bottling::give(command, bottler.machine); });
  }
  console->allow("clean", [&bottler] { bottler.production.ask_for_rinse(); });
  std::cerr << "The console is at " + console->url_with_token() + "\n";
  return console;
}

// With a `port`, the end of the input does not stop the machine.
int operate(const bottling::Setup& setup, std::optional<std::uint16_t> port) {
  const troupe::ShutdownSignal shutdown;
  bottling::Bottler bottler{setup};
  std::unique_ptr<troupe::Console> served;
  if (port || isatty(STDIN_FILENO) != 0) served = serve(bottler, port.value_or(0));
  bottling::Console console{bottler, std::cout};
  if (isatty(STDIN_FILENO) != 0) std::cout << "Type reset, and then start; or help.\n";
  console.show_status();
  bool all_understood = true;
  for (Keyboard keyboard; shutdown.caught() == 0; console.show_news()) {
    if (console.is_waiting() || (port && keyboard.has_ended())) {
      troupe::sleep_for(refresh);
    } else if (keyboard.has_ended()) {
      break;
    } else if (const std::optional<std::string> line = keyboard.next_line()) {
      all_understood &= console.carry_out(*line);
    }
  }
  served.reset();  // So that nobody starts it again.
  bottler.shut_down();
  console.show_status();
  if (!bottler.plant.record().violations.empty()) return 1;
  return all_understood || isatty(STDIN_FILENO) != 0 ? 0 : 2;
}

int run_campaign(std::uint64_t first_seed, std::uint64_t schedules) {
  bottling::Tally tally;
  for (std::uint64_t done = 0; done < schedules; ++done) {
    try {
      bottling::try_a_shift(first_seed + done, tally);
    } catch (const std::exception& error) {
      std::cout << "--seed " << first_seed + done << " --schedules 1 fails: " << error.what()
                << '\n';
      return 1;
    }
  }
  std::cout << schedules << " schedules passed, with " << tally.good << " good bottles, "
            << tally.rejected << " rejected, " << tally.rinses << " rinses, " << tally.holds
            << " holds, " << tally.stops << " stops, " << tally.aborts << " aborts and "
            << tally.answers << " answers\n";
  return 0;
}

}  // namespace

int main(int argc, char** argv) try {
  CLI::App app{"Runs two bottling lines that share a capper, on a simulated plant in real time.",
               "bottling-line"};
  app.footer(std::string{bottling::Console::help} +
             "\nExits 0 on success, 1 after a violation, and 2 on bad input.");
  app.option_defaults()->always_capture_default();
  bottling::Setup setup;
  std::uint64_t schedules = 0;
  auto* const valves = app.add_option("--valves", setup.valves, "Fill valves on each line")
                           ->check(CLI::Range(std::size_t{1}, bottling::most_valves));
  auto* const rinse =
      app.add_option("--rinse-every", setup.crates_per_rinse, "Crates between rinses of the capper")
          ->check(CLI::Range(1, 1'000'000));
  auto* const totals =
      app.add_option("--totals", setup.totals_file, "Keep the totals in this store")
          ->type_name("FILE");
  std::optional<std::uint16_t> port;
  auto* const serve_option =
      app.add_option("--serve", port, "Serve the console on this port, or 0 for any, until Ctrl-C")
          ->type_name("PORT");
  app.add_option("--seed", setup.seed, "For the plant's wear, noise and delay")
      ->check(CLI::NonNegativeNumber.description(""));
  app.add_option("--schedules", schedules, "Instead, simulate this many shifts with random mishaps")
      ->check(CLI::Range(std::uint64_t{1}, std::uint64_t{1'000'000'000}))
      ->default_str("")
      ->excludes(valves, rinse, totals, serve_option);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  std::signal(SIGPIPE, SIG_IGN);  // A reader that has gone must not end it with its motors running.
  return schedules > 0 ? run_campaign(setup.seed, schedules) : operate(setup, port);
} catch (const std::exception& error) {
  std::cerr << "bottling-line: " << error.what() << '\n';
  return 2;
}
