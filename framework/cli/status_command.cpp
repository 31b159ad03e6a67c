#include <sys/ioctl.h>
#include <unistd.h>

#include <iostream>
#include <sstream>
#include <troupe/shutdown_signal.hpp>
#include <troupe/time.hpp>

#include "commands.hpp"
#include "http_get.hpp"
#include "status_text.hpp"
#include "text.hpp"

namespace cli {
namespace {

constexpr int newest_state_version = 1;

std::string fetch_status(const WebAddress& address, bool as_json) {
  const std::string subject = "http://" + address.authority() + "/state.json";
  const std::string body = http_get(address, "/state.json");
  int version = 0;
  try {
    const Json state = Json::parse(body);
    version = state.at("version").get<int>();
    if (version <= newest_state_version) {
      const std::string text = status_text(state);
      return as_json ? body + '\n' : text;
    }
  } catch (const Json::exception&) {
    throw BadInput{subject + ": the answer is not the state of a Troupe console"};
  }
  throw BadInput{subject + ": the state has version " + std::to_string(version) +
                 ", but this Troupe reads up to version " + std::to_string(newest_state_version)};
}

// As much as fits, over what was there.
void redraw(const std::string& text) {
  winsize size{};
  const bool is_known = ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_row > 1;
  std::istringstream lines{text};
  std::string screen = "\033[H\033[2J\033[?7l";  // Home, clear, and do not wrap.
  std::string line;
  for (int row = 1; (!is_known || row < size.ws_row) && std::getline(lines, line); ++row)
    screen += line + '\n';
  std::cout << screen << "\033[?7h";
}

// Once it has had an answer it outlasts the program, so that a restart can be watched.
void watch_status(const WebAddress& address, bool as_json) {
  constexpr std::chrono::seconds interval{1};
  constexpr std::chrono::milliseconds time_to_notice_a_signal{50};
  const bool redraws = !as_json && isatty(STDOUT_FILENO) != 0;
  const troupe::ShutdownSignal shutdown;
  for (bool is_first = true; shutdown.caught() == 0 && std::cout; is_first = false) {
    const troupe::TimePoint next = troupe::now() + interval;
    try {
      const std::string text = fetch_status(address, as_json);
      if (redraws) {
        redraw(text);
      } else {
        std::cout << (is_first || as_json ? "" : "\n") << text;
      }
    } catch (const BadInput& error) {
      if (is_first) throw;
      if (redraws) redraw("");
      std::cout.flush();
      std::cerr << error.what() << '\n';
    }
    std::cout.flush();
    while (shutdown.caught() == 0 && troupe::now() < next)
      troupe::sleep_for(time_to_notice_a_signal);
  }
}

}  // namespace

int show_status(const Arguments& arguments) {
  const WebAddress address = WebAddress::parse(arguments.url);
  if (arguments.watch) {
    watch_status(address, arguments.json);
  } else {
    std::cout << fetch_status(address, arguments.json);
  }
  return 0;
}

}  // namespace cli
