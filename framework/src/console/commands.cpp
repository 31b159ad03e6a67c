#include "console/commands.hpp"

#include <algorithm>
#include <stdexcept>

#include "runtime/text.hpp"
#include "troupe/errors.hpp"
#include "troupe/snapshot.hpp"

namespace troupe::detail {
namespace {

class Refusal : public std::runtime_error {
 public:
  Refusal(HttpStatus its_status, const std::string& why) : runtime_error{why}, status{its_status} {}
  HttpStatus status;
};

// By its name, or by its place in the list, which suits a name that is long or is not UTF-8.
template <class Item, class NameOf>
const Item* find_wanted(const std::vector<Item>& items, const Json& wanted, const NameOf& name_of) {
  if (wanted.is_number_unsigned()) {
    const auto index = wanted.get<std::size_t>();
    return index < items.size() ? &items[index] : nullptr;
  }
  const auto found = std::ranges::find(items, wanted.get<std::string>(), name_of);
  return found != items.end() ? &*found : nullptr;
}

template <class Target>
const Target& target_of(const Json& request, const std::vector<Target>& allowed, const char* kind) {
  const Json& wanted = request.at("name");
  if (const Target* const target = find_wanted(allowed, wanted, &Target::name)) return *target;
  std::string others;
  for (const Target& target : allowed) append_item(others, quoted(target.name()));
  throw Refusal{HttpStatus::forbidden, std::string{"the program has not allowed the "} + kind +
                                           " " + text_of(wanted) +
                                           (others.empty() ? "" : ", but only " + others)};
}

std::string give_answer(const Json& request, const Operator& person) {
  const auto number = request.at("question").get<std::uint64_t>();
  const std::vector<Question> open = person.questions();
  const auto question = std::ranges::find(open, number, &Question::number);
  const Refusal closed{HttpStatus::conflict, "question " + std::to_string(number) + " is not open"};
  if (question == open.end()) throw Refusal{closed};
  const std::string* const choice =
      find_wanted(question->choices, request.at("choice"), std::identity{});
  if (choice == nullptr)
    throw Refusal{HttpStatus::bad_request, "the choices are " + text_of(question->choices)};
  if (!person.answer(number, *choice)) throw Refusal{closed};
  return "answered " + quoted(question->text) + " with " + quoted(*choice);
}

std::string press(const ConsoleCommands::Button& button) try {
  button.action();
  return "pressed " + quoted(button.label);
} catch (...) {
  throw Refusal{HttpStatus::conflict,
                quoted(button.label) + ": " + message_of(std::current_exception())};
}

void mark_questions(Json& shown, const Operator& person, std::size_t place) {
  const std::vector<Question> open = person.questions();
  for (Json& each : shown) {
    if (each["operator"] != person.name()) continue;
    const auto own =
        std::ranges::find(open, each["number"].get<std::uint64_t>(), &Question::number);
    if (own != open.end() && each["asker"] == own->asker && each["text"] == own->text &&
        each["choices"] == Json(own->choices))
      each["allowed"] = place;
  }
}

void mark_switch(Json& shown, const Snapshot::Switch& own, std::size_t place) {
  for (Json& each : shown) {
    if (each["name"] != own.name || each["hold"] != own.is_hold || each["set"] != own.is_set)
      continue;
    each["allowed"] = place;
    return;
  }
}

}  // namespace

template <class Target>
void ConsoleCommands::add(std::vector<Target>& list, const Target& target) {
  const std::lock_guard guard{mutex_};
  if (std::ranges::find(list, target.name(), &Target::name) != list.end())
    throw UsageError{"Console: " + quoted(target.name()) +
                     " is already allowed; give each a name of its own"};
  list.push_back(target);
}

void ConsoleCommands::allow(const Operator& person) { add(allowed_.operators, person); }
void ConsoleCommands::allow(const StopSwitch& stop) { add(allowed_.stops, stop); }
void ConsoleCommands::allow(const HoldSwitch& hold) { add(allowed_.holds, hold); }
void ConsoleCommands::allow(const Button& button) { add(allowed_.buttons, button); }

ConsoleCommands::Allowed ConsoleCommands::allowed() const {
  const std::lock_guard guard{mutex_};
  return allowed_;
}

void ConsoleCommands::add_to(Json& state) const {
  const Allowed all = allowed();
  Json json{{"instance", instance_},
            {"operators", Json::array()},
            {"stops", Json::array()},
            {"holds", Json::array()},
            {"buttons", Json::array()}};
  for (const char* const list : {"questions", "switches"}) {
    for (Json& each : state[list]) each["allowed"] = nullptr;
  }
  for (const Operator& person : all.operators) {
    mark_questions(state["questions"], person, json["operators"].size());
    json["operators"].push_back(person.name());
  }
  for (const StopSwitch& stop : all.stops) {
    mark_switch(state["switches"], {stop.name(), false, stop.tripped()}, json["stops"].size());
    json["stops"].push_back(stop.name());
  }
  for (const HoldSwitch& hold : all.holds) {
    mark_switch(state["switches"], {hold.name(), true, hold.held()}, json["holds"].size());
    json["holds"].push_back(hold.name());
  }
  for (const Button& button : all.buttons) json["buttons"].push_back(button.label);
  state["commands"] = std::move(json);
}

HttpResponse ConsoleCommands::carry_out(const std::string& json) const try {
  return {HttpStatus::ok, obey(Json::parse(json), allowed())};
} catch (const Refusal& refusal) {
  return {refusal.status, refusal.what()};
} catch (const Json::exception&) {
  return {
      HttpStatus::bad_request,
      R"(expected an object with "command" and "name", and for an answer a number "question" and a "choice")"};
}

std::string ConsoleCommands::obey(const Json& request, const Allowed& allowed) const {
  if (request.value("instance", instance_) != instance_)
    throw Refusal{HttpStatus::conflict, "the program has been restarted since the page was drawn"};
  const auto command = request.at("command").get<std::string>();
  if (command == "answer")
    return give_answer(request, target_of(request, allowed.operators, "operator"));
  if (command == "press") return press(target_of(request, allowed.buttons, "button"));
  if (command == "trip" || command == "reset") {
    const StopSwitch& stop = target_of(request, allowed.stops, "stop switch");
    command == "trip" ? stop.trip(request.value("reason", "from the console")) : stop.reset();
    return (command == "trip" ? "tripped " : "reset ") + quoted(stop.name());
  }
  if (command == "hold" || command == "resume") {
    const HoldSwitch& hold = target_of(request, allowed.holds, "hold switch");
    command == "hold" ? hold.hold() : hold.resume();
    return (command == "hold" ? "held " : "resumed ") + quoted(hold.name());
  }
  throw Refusal{HttpStatus::bad_request,
                "the commands are answer, trip, reset, hold, resume and press"};
}

}  // namespace troupe::detail
