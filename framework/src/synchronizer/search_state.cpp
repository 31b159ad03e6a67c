#include "synchronizer/search_state.hpp"

#include <algorithm>

#include "text/wording.hpp"

namespace troupe::sysl::detail {

std::vector<SearchState::Passage> SearchState::make(Move move, std::string* story) {
  std::vector<Passage> passages(arbiter_.waiting());
  std::int8_t place = 0;
  for (Live& live : live_)
    live.passage = {arbiter_.record(live.ticket).is_active ? std::int8_t{-1} : place++};

  Ticket requested = nobody;
  if (move.completes) {
    const auto ending = nth(true, move.index);
    if (story != nullptr) *story = describe(ending->ticket) + " completes";
    arbiter_.complete(ending->ticket);
    live_.erase(ending);
  } else {
    const Sample& sample = samples_->at(move.index);
    if (story != nullptr) *story = describe(sample.of, sample.arguments.data()) + " is requested";
    live_.push_back({requested = arbiter_.request(sample.of, sample.arguments.data())});
  }
  for (;;) {
    watch_promises();
    const Ticket next = arbiter_.choose();
    if (next == nobody) break;
    arbiter_.service(next);
    if (story != nullptr)
      *story += next == requested && story->ends_with("requested")
                    ? " and serviced"
                    : ", and " + describe(next) + " is serviced";
  }
  if (story != nullptr && story->ends_with("requested")) *story += " and waits";

  place = 0;
  for (Live& live : live_) {
    if (arbiter_.record(live.ticket).is_active) {
      live.have_been_true = 0;
      continue;
    }
    if (live.passage.place >= 0)
      passages[static_cast<std::size_t>(live.passage.place)] = {place, live.passage.were_true,
                                                                live.passage.were_false};
    ++place;
  }
  return passages;
}

void SearchState::watch_promises() {
  for (Live& live : live_) {
    const Arbiter::Record& record = arbiter_.record(live.ticket);
    const std::vector<Promise>& promises = model_->classes[record.of].promises;
    for (std::size_t i = 0; i < promises.size() && !record.is_active; ++i) {
      const auto bit = static_cast<Promises>(1U << i);
      const bool holds = arbiter_.evaluate(promises[i].condition, live.ticket) != 0;
      (holds ? live.passage.were_true : live.passage.were_false) |= bit;
      if (holds && promises[i].holds == Holds::once) live.have_been_true |= bit;
    }
  }
}

std::vector<SearchState::Waiting> SearchState::waiting() const {
  std::vector<Waiting> all;
  for (const Live& live : live_) {
    if (const Arbiter::Record& record = arbiter_.record(live.ticket); !record.is_active)
      all.push_back({record.of, live.have_been_true});
  }
  return all;
}

std::vector<std::int64_t> SearchState::fingerprint() const {
  std::vector<Ticket> tickets;
  std::vector<std::int64_t> print{std::ssize(live_), static_cast<std::int64_t>(active())};
  for (const Live& live : live_) {
    if (!arbiter_.record(live.ticket).is_active) print.push_back(live.have_been_true);
  }
  // An active operation's age matters only among the active.
  for (const bool is_active : {true, false}) {
    for (const Live& live : live_) {
      if (arbiter_.record(live.ticket).is_active == is_active) tickets.push_back(live.ticket);
    }
  }
  arbiter_.fingerprint(tickets, print);
  return print;
}

std::vector<SearchState::Live>::const_iterator SearchState::nth(bool active,
                                                                std::size_t place) const {
  return std::ranges::find_if(live_, [&](const Live& live) {
    return arbiter_.record(live.ticket).is_active == active && place-- == 0;
  });
}

std::string SearchState::describe_waiting(std::size_t place) const {
  return describe(nth(false, place)->ticket);
}

std::string SearchState::describe(ClassIndex of, const std::int64_t* arguments) const {
  std::vector<std::string> values(model_->classes[of].arguments.size());
  for (std::string& value : values) value = std::to_string(*arguments++);
  return text::printable(model_->name_of(of)) +
         (values.empty() ? "" : "(" + text::joined(values) + ")");
}

std::optional<Finding> SearchState::priority_cycle() {
  return find_priority_cycle(
      *model_, [&](const Node& when) { return arbiter_.evaluate(when, nobody) != 0; });
}

}  // namespace troupe::sysl::detail
