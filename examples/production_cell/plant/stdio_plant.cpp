#include "plant/stdio_plant.hpp"

#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <sstream>

namespace cell {
namespace {

constexpr int lines_in_reply = 15;
constexpr std::size_t longest_line = 1024;

std::string trimmed(const std::string& text) {
  const std::size_t first = text.find_first_not_of(" \t\r");
  if (first == std::string::npos) return "";
  return text.substr(first, text.find_last_not_of(" \t\r") + 1 - first);
}

// The plant's text, made safe to print.
std::string shown(const std::string& text) {
  std::string safe = text.substr(0, 40);
  std::ranges::replace_if(safe, [](char c) { return c < ' ' || c > '~'; }, '?');
  return '"' + safe + (text.size() > safe.size() ? "...\"" : "\"");
}

template <class Number>
std::optional<Number> parse(std::string_view text) {
  Number number{};
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  return error == std::errc{} && end == text.end() ? std::optional{number} : std::nullopt;
}

}  // namespace

Reply StdioPlant::step(const Actuators& actuators) {
  deadline_ = std::chrono::steady_clock::now() + timeout_ * (++replies_ == 1 ? 6 : 1);
  line_ = 0;
  std::string request;
  for (const Command command : actuators.commands_since(told_))
    request.append(to_string(command)).append("\n");
  told_ = actuators;
  send(request + "get_status\nreact\n");

  // Braces are evaluated in order, which is the order of the lines.
  return {{.press_bottom = next_flag(),
           .press_middle = next_flag(),
           .press_top = next_flag(),
           .arm1 = next_number(),
           .arm2 = next_number(),
           .robot_angle = next_number(),
           .table_bottom = next_flag(),
           .table_top = next_flag(),
           .table_angle = next_number(),
           .crane_at_deposit = next_flag(),
           .crane_at_feed = next_flag(),
           .crane_depth = next_number(),
           .feed_barrier = next_flag(),
           .deposit_barrier = next_flag()},
          next_errors()};
}

void StdioPlant::shut_down() noexcept {
  deadline_ = std::chrono::steady_clock::now() + timeout_;
  try {
    send("system_stop\nreact\nsystem_quit\n");
  } catch (const PlantError&) {
    return;  // It has gone, so there is nobody left to tell.
  }
}

void StdioPlant::send(std::string_view text) {
  while (!text.empty()) {
    if (!ready(output_, POLLOUT)) fail("the plant has stopped reading commands");
    const ssize_t sent = write(output_, text.data(), text.size());
    if (sent < 0 && errno != EINTR && errno != EAGAIN) fail("the plant closed the connection");
    if (sent > 0) text.remove_prefix(static_cast<std::size_t>(sent));
  }
}

std::string StdioPlant::next_line() {
  const std::string progress =
      " after " + std::to_string(line_++) + " of " + std::to_string(lines_in_reply) + " lines";
  for (;;) {
    const std::size_t end = unread_.find('\n');
    if (std::min(end, unread_.size()) > longest_line) {
      fail("the line is longer than " + std::to_string(longest_line) + " bytes");
    }
    if (end != std::string::npos) {
      const std::string line = unread_.substr(0, end);
      unread_.erase(0, end + 1);
      return trimmed(line);
    }
    if (!ready(input_, POLLIN)) fail("the plant fell silent" + progress);
    std::array<char, 4096> buffer{};
    const ssize_t got = read(input_, buffer.data(), buffer.size());
    if (got < 0 && (errno == EINTR || errno == EAGAIN)) continue;
    if (got <= 0) fail("the plant closed the connection" + progress);
    unread_.append(buffer.data(), static_cast<std::size_t>(got));
    // A plant that has begun to answer has started.
    deadline_ = std::min(deadline_, std::chrono::steady_clock::now() + timeout_);
  }
}

bool StdioPlant::next_flag() {
  const std::string line = next_line();
  if (line != "0" && line != "1") fail("expected 0 or 1, but got " + shown(line));
  return line == "1";
}

// Whether a gauge can really read that, or NaN, is for the controller to judge.
double StdioPlant::next_number() {
  const std::string line = next_line();
  const std::optional<double> number = parse<double>(line);
  if (!number) fail("expected a number, but got " + shown(line));
  return *number;
}

std::vector<Violation> StdioPlant::next_errors() {
  const std::string line = next_line();
  const std::string garbled = "expected errors such as {0} or {4 7}, but got " + shown(line);
  if (!line.starts_with('{') || !line.ends_with('}')) fail(garbled);
  std::istringstream words{line.substr(1, line.size() - 2)};
  std::vector<Violation> errors;
  bool any = false;
  for (std::string word; words >> word; any = true) {
    const std::optional<int> code = parse<int>(word);
    if (!code || *code < 0) fail(garbled);
    if (*code != 0) errors.push_back(fzi_error(*code));
  }
  if (!any) fail("the plant did not understand a command");
  return errors;
}

bool StdioPlant::ready(int descriptor, short events) const {
  for (;;) {
    const auto left =
        std::chrono::ceil<std::chrono::milliseconds>(deadline_ - std::chrono::steady_clock::now());
    pollfd request{descriptor, events, 0};
    const int count = poll(&request, 1, static_cast<int>(std::max<std::int64_t>(left.count(), 0)));
    if (count >= 0 || errno != EINTR) return count != 0;
  }
}

void StdioPlant::fail(const std::string& what) const {
  const std::int64_t line = ((replies_ - 1) * lines_in_reply) + std::max(line_, 1);
  throw PlantError{"stdin:" + std::to_string(line) + ":1: in the reply to step " +
                   std::to_string(replies_) + ", " + what};
}

}  // namespace cell
