#include "troupe/operator.hpp"

#include <algorithm>
#include <mutex>
#include <optional>

#include "interaction/role_driver.hpp"
#include "io/signal_update.hpp"
#include "runtime/inspectable.hpp"
#include "runtime/text.hpp"

namespace troupe {
namespace detail {

struct OpenQuestions final : Inspectable {
  struct Open : ListLink<> {
    Question question;
    std::optional<std::size_t> choice;
    Waiter* waiter = nullptr;
  };

  explicit OpenQuestions(std::string name) : changes{std::move(name), 0} {}

  // Needs the lock.
  void note_change() noexcept {
    SignalUpdate{}.change(changes.core,
                          TypedSignal<std::uint64_t>::encode(++count_of_changes).data());
  }

  void add_to(Snapshot& snapshot) override {
    constexpr std::size_t most_shown = 100;
    const std::size_t end = snapshot.questions.size() + most_shown;
    const std::lock_guard guard{lock};
    for (const Open& each : open) {
      const auto& [number, asker, text, choices] = each.question;
      snapshot.questions.push_back({changes.core.name, number, asker, text, choices});
      if (snapshot.questions.size() == end) return;
    }
  }

  std::atomic<std::uint64_t> asked{0};
  SpinLock lock;
  List<Open> open;  // On the stacks of those who ask.
  std::uint64_t count_of_changes = 0;
  TypedSignal<std::uint64_t> changes;
};

namespace {

void report_to_observers(const PlayerState& player, Event::Kind kind, std::uint64_t number,
                         std::string_view detail) noexcept {
  const RoleDriver* const driver = RoleDriver::of(player);
  if (driver != nullptr && driver->in_body) driver->report.of_numbered(kind, number, detail);
}

// Returns with the question closed.
WaitResult await_choice(OpenQuestions& all, OpenQuestions::Open& asked, Waiter& waiter,
                        Duration limit) noexcept {
  asked.waiter = &waiter;
  std::unique_lock guard{all.lock};
  all.open.push_back(asked);
  all.note_change();
  guard.unlock();
  const WaitResult result = waiter.wait(deadline_after(limit));
  if (result == WaitResult::woken) return result;
  guard.lock();
  all.open.erase(asked);
  all.note_change();
  return result;
}

}  // namespace
}  // namespace detail

using detail::OpenQuestions;

Operator::Operator(std::string name) {
  if (name.empty()) throw UsageError{"an Operator needs a name"};
  data_ = std::make_shared<OpenQuestions>(std::move(name));
  detail::show_in_snapshots(data_);
}

const std::string& Operator::name() const noexcept { return data_->changes.core.name; }

std::string Operator::ask(std::string text, std::vector<std::string> choices,
                          Duration limit) const {
  detail::PlayerState& self = detail::PlayerState::current();
  if (choices.empty()) {
    throw UsageError{self.describe() + " asks " + detail::quoted(text) +
                     " with no choices; give at least one, such as \"done\""};
  }
  const std::shared_ptr<OpenQuestions> all = data_;
  self.checkpoint();
  OpenQuestions::Open asked;
  asked.question = {++all->asked, self.describe(), std::move(text), std::move(choices)};
  const Question& question = asked.question;
  detail::report_to_observers(self, Event::Kind::asked, question.number, question.text);

  const std::string& name = all->changes.core.name;
  detail::Waiter waiter{self, self.receptive(), "an answer from the operator", name};
  const detail::WaitResult result = detail::await_choice(*all, asked, waiter, limit);
  if (result == detail::WaitResult::interrupted || waiter.was_interrupted_in_pause())
    self.deliver();
  if (!asked.choice) {
    throw Timeout{self.describe() + ": the operator " + detail::quoted(name) +
                  " has not answered " + detail::quoted(question.text) + " within " +
                  detail::to_text(limit)};
  }
  const std::string& choice = question.choices[*asked.choice];
  detail::report_to_observers(self, Event::Kind::answered, question.number, choice);
  return choice;
}

std::vector<Question> Operator::questions() const {
  static_cast<void>(data_->changes.get());
  std::vector<Question> all;
  const std::lock_guard guard{data_->lock};
  for (const OpenQuestions::Open& each : data_->open) all.push_back(each.question);
  return all;
}

bool Operator::answer(std::uint64_t question, std::string_view choice) const {
  detail::PlayerState::current().allow_preemption();
  detail::Wakeups wakeups;
  const std::lock_guard guard{data_->lock};
  for (OpenQuestions::Open& each : data_->open) {
    if (each.question.number != question) continue;
    const std::vector<std::string>& choices = each.question.choices;
    const auto chosen = std::ranges::find(choices, choice);
    if (chosen == choices.end() || !wakeups.claim(*each.waiter)) return false;
    each.choice = static_cast<std::size_t>(chosen - choices.begin());
    data_->open.erase(each);
    data_->note_change();
    return true;
  }
  return false;
}

}  // namespace troupe
