#include <poll.h>
#include <unistd.h>

#include <CLI/CLI.hpp>
#include <csignal>
#include <iostream>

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

int operate(const bottling::Setup& setup) {
  const troupe::ShutdownSignal shutdown;
  bottling::Bottler bottler{setup};
  bottling::Console console{bottler, std::cout};
  if (isatty(STDIN_FILENO) != 0) std::cout << "Type reset, and then start; or help.\n";
  console.show_status();
  bool all_understood = true;
  for (Keyboard keyboard; shutdown.caught() == 0; console.show_news()) {
    if (console.is_waiting()) {
      troupe::sleep_for(refresh);
    } else if (keyboard.has_ended()) {
      break;
    } else if (const std::optional<std::string> line = keyboard.next_line()) {
      all_understood &= console.carry_out(*line);
    }
  }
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
  app.add_option("--seed", setup.seed, "For the plant's wear, noise and delay")
      ->check(CLI::NonNegativeNumber.description(""));
  app.add_option("--schedules", schedules, "Instead, simulate this many shifts with random mishaps")
      ->check(CLI::Range(std::uint64_t{1}, std::uint64_t{1'000'000'000}))
      ->default_str("")
      ->excludes(valves, rinse, totals);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  std::signal(SIGPIPE, SIG_IGN);  // A reader that has gone must not end it with its motors running.
  return schedules > 0 ? run_campaign(setup.seed, schedules) : operate(setup);
} catch (const std::exception& error) {
  std::cerr << "bottling-line: " << error.what() << '\n';
  return 2;
}
