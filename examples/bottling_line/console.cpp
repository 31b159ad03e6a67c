#include "bottling_line/console.hpp"

#include <algorithm>
#include <cctype>
#include <charconv>
#include <map>
#include <ostream>
#include <span>
#include <sstream>

namespace bottling {
namespace {

constexpr double longest_sleep_seconds = 86'400;

// Its number, if it is among the names.
template <class Enum>
std::optional<Enum> named(std::span<const std::string_view> names, std::string_view word) {
  const auto found = std::ranges::find(names, word);
  if (found == names.end()) return std::nullopt;
  return static_cast<Enum>(found - names.begin() + 1);
}

std::string listed(const auto& words) {
  std::string text;
  for (const auto& word : words) text.append(text.empty() ? "" : ", ").append(word);
  return text;
}

std::string plain_text_of(std::string_view line) {
  constexpr std::string_view byte_order_mark = "\xef\xbb\xbf";
  if (line.starts_with(byte_order_mark)) line.remove_prefix(byte_order_mark.size());
  if (line.find('\0') != std::string_view::npos)
    throw std::invalid_argument{"this is not plain text; if it is UTF-16, save it as UTF-8"};
  std::string text{line.substr(0, line.find('#'))};
  for (char& letter : text)
    letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  return text;
}

troupe::Duration seconds_in(std::string_view word) {
  double seconds = 0;
  const auto [end, error] = std::from_chars(word.begin(), word.end(), seconds);
  const bool is_in_range = seconds >= 0 && seconds <= longest_sleep_seconds;
  if (error != std::errc{} || end != word.end() || !is_in_range)
    throw std::invalid_argument{"expected seconds from 0 to 86400, as in: sleep 2.5"};
  return std::chrono::duration<double>{seconds};
}

}  // namespace

const std::string_view Console::help = R"(Type one of these on each line:
  reset, start, stop, hold, unhold, suspend, unsuspend, abort, clear, complete
  answer retry|skip|abort    to the oldest open question
  clean                      rinse the capper before it takes another crate
  break PART, repair         the parts are belt-a, belt-b, valve-a, valve-b and caps
  door open|closed
  wait STATE, sleep SECONDS  for scripts
  status, help
The end of the input, or Ctrl-C, stops the machine.)";

bool Console::carry_out(std::string_view line) try {
  std::istringstream words{plain_text_of(line)};
  std::string verb;
  std::string object;
  std::string rest;
  words >> verb >> object >> rest;
  if (!rest.empty()) throw std::invalid_argument{"a line takes one command; try: help"};
  if (!verb.empty()) dispatch(verb, object);
  return true;
} catch (const std::invalid_argument& error) {
  show_news();
  out_ << "refused: " << error.what() << '\n' << std::flush;
  return false;
}

void Console::dispatch(const std::string& verb, const std::string& object) {
  const std::optional<Command> command = named<Command>(command_names, verb);
  if (verb == "answer") {
    answer(object);
  } else if (verb == "break" || verb == "door" || (verb == "repair" && object.empty())) {
    change_plant(verb, object);
  } else if (verb == "sleep") {
    asleep_until_ = troupe::now() + seconds_in(object);
  } else if (verb == "wait") {
    awaited_state_ = named<State>(state_names, object);
    if (!awaited_state_) throw std::invalid_argument{"the states are " + listed(state_names)};
  } else if (command && object.empty()) {
    give(*command, bottler_.machine);
  } else if (verb == "clean" && object.empty()) {
    bottler_.production.ask_for_rinse();
  } else if (verb == "status") {
    show_status();
  } else if (verb == "help") {
    out_ << help << '\n';
  } else {
    throw std::invalid_argument{"that is not a command; try: help"};
  }
}

void give(Command command, Machine& machine) {
  if (machine.obey(command)) return;
  const State state = machine.state();
  std::vector<std::string_view> allowed;
  for (std::size_t index = 0; index < command_names.size(); ++index) {
    if (after_command(state, static_cast<Command>(index + 1)))
      allowed.push_back(command_names.at(index));
  }
  throw std::invalid_argument{"in the state " + std::string{name_of(state)} + " it takes " +
                              (allowed.empty() ? "no command" : "only " + listed(allowed))};
}

void Console::answer(const std::string& choice) const {
  const troupe::Operator& person = bottler_.production.person;
  const std::vector<troupe::Question> open = person.questions();
  if (open.empty()) throw std::invalid_argument{"no question is open"};
  if (!person.answer(open.front().number, choice))
    throw std::invalid_argument{"the answers are " + listed(open.front().choices)};
}

void Console::change_plant(const std::string& verb, const std::string& object) {
  Conditions conditions = bottler_.plant.conditions();
  const std::map<std::string, bool*> parts{{"belt-a", &conditions.lines[0].belt_jammed},
                                           {"belt-b", &conditions.lines[1].belt_jammed},
                                           {"valve-a", &conditions.lines[0].valve_clogged},
                                           {"valve-b", &conditions.lines[1].valve_clogged},
                                           {"caps", &conditions.out_of_caps}};
  if (verb == "repair") {
    for (const auto& [name, is_broken] : parts) *is_broken = false;
  } else if (verb == "door") {
    if (object != "open" && object != "closed")
      throw std::invalid_argument{"the door is open or closed"};
    conditions.door_open = object == "open";
  } else if (const auto part = parts.find(object); part != parts.end()) {
    *part->second = true;
  } else {
    throw std::invalid_argument{"the parts are belt-a, belt-b, valve-a, valve-b and caps"};
  }
  bottler_.plant.set(conditions);
}

// A state with no work of its own lasts until a command, which a script that waits cannot give. The
// wait then ends, as it does for a question that nobody could answer.
bool Console::is_waiting() {
  if (!awaited_state_) return troupe::now() < asleep_until_;
  const State state = bottler_.machine.state();
  const bool needs_a_person = bottler_.plant.conditions().door_open && state == State::clearing;
  const bool is_asking =
      state == State::completing && !bottler_.production.person.questions().empty();
  if (state != awaited_state_ && after_work(state) && !needs_a_person && !is_asking) return true;
  if (std::exchange(awaited_state_, std::nullopt) != state) {
    show_news();
    out_ << "gave up waiting: it stays in the state " << name_of(state) << '\n';
  }
  return false;
}

void Console::show_news() {
  for (const std::string& news : bottler_.machine.take_news()) out_ << news << '\n';
  for (const troupe::Question& question : bottler_.production.person.questions()) {
    if (question.number <= questions_shown_) continue;
    questions_shown_ = question.number;
    out_ << "question: " << question.text << "; answer " << listed(question.choices) << '\n';
  }
  const std::vector<std::string> violations = bottler_.plant.record().violations;
  for (; violations_shown_ < violations.size(); ++violations_shown_)
    out_ << "violation: " << violations[violations_shown_] << '\n';
  out_.flush();
}

void Console::show_status() {
  show_news();
  const Totals& totals = bottler_.totals;
  out_ << name_of(bottler_.machine.state()) << ": " << totals.good.committed() << " good, "
       << totals.rejected.committed() << " rejected, " << totals.rinses.committed() << " rinses\n"
       << std::flush;
}

}  // namespace bottling
