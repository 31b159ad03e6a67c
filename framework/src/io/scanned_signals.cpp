#include "io/scanned_signals.hpp"

#include <algorithm>

#include "runtime/text.hpp"

namespace troupe::detail {

void ServedSignals::add(std::vector<SignalCore*>& list, SignalCore& signal) const {
  if (scanned) {
    throw UsageError{"signal " + quoted(signal.name) +
                     " comes too late for a driver that has a Scan; make the Scan afterwards"};
  }
  list.push_back(&signal);
}

ScannedSignals::ScannedSignals(ServedSignals& served, const std::string& driver,
                               ScanStatistics& statistics)
    : served_{served},
      statistics_{statistics},
      why_forced_{std::make_shared<const std::string>("the outputs of " + quoted(driver) +
                                                      " are forced safe until Scan::release")} {
  queue_.reserve(served.inputs.size());
  const Conflict conflict = take_signals();
  if (conflict.over_driver) throw UsageError{"driver " + quoted(driver) + " already has a Scan"};
  if (conflict.over_signal != nullptr) {
    throw UsageError{"driver " + quoted(driver) + " serves signal " +
                     quoted(conflict.over_signal->name) +
                     ", which another driver's Scan has; give each signal one driver"};
  }
}

ScannedSignals::Conflict ScannedSignals::take_signals() noexcept {
  const SignalUpdate locked;
  if (served_.scanned) return {.over_driver = true};
  for (const auto* const list : {&served_.inputs, &served_.outputs}) {
    for (const SignalCore* const signal : *list) {
      if (signal->scan.load(std::memory_order_relaxed) != nullptr) return {.over_signal = signal};
    }
  }
  for (const auto* const list : {&served_.inputs, &served_.outputs}) {
    for (SignalCore* const signal : *list) signal->scan.store(this, std::memory_order_relaxed);
  }
  served_.scanned = true;
  return {};
}

ScannedSignals::~ScannedSignals() {
  const SignalUpdate locked;
  served_.scanned = false;
  for (const auto* const list : {&served_.inputs, &served_.outputs}) {
    for (SignalCore* const signal : *list) {
      signal->scan.store(nullptr, std::memory_order_relaxed);
      signal->queued = false;
      signal->debounce = {};
    }
  }
}

ScannedSignals::Health ScannedSignals::health() const noexcept {
  const SignalUpdate locked{Touch::read};
  return {why_failed_ != nullptr, failures_};
}

void ScannedSignals::enqueue(SignalCore& input, const SignalUpdate& /*locked*/) noexcept {
  input.newly_published = true;
  if (!std::exchange(input.queued, true)) queue_.push_back(&input);
}

bool ScannedSignals::commit(Health before, TimePoint read_at) noexcept {
  SignalUpdate update;
  if (before != Health{why_failed_ != nullptr, failures_}) return false;
  // With no earlier value to hold on to, a reading counts at once.
  if (!std::exchange(shown_once_, true) || before.failed) {
    why_failed_.reset();
    statistics_.note_health(false, failures_);
    for (SignalCore* const input : served_.inputs) update.change_to_spare(*input);
  }
  std::erase_if(queue_, [&](SignalCore* input) {
    if (std::exchange(input->newly_published, false)) input->steady_since = read_at;
    if (read_at - input->steady_since < input->debounce) return false;
    update.change_to_spare(*input);
    input->queued = false;
    return true;
  });
  return true;
}

bool ScannedSignals::fail(std::string why) {
  const auto shared = std::make_shared<const std::string>(std::move(why));
  const std::array<Word, SignalCore::most_words> nothing{};
  SignalUpdate update;
  const bool is_new = why_failed_ == nullptr;
  why_failed_ = shared;
  for (SignalCore* const input : served_.inputs) {
    input->why_stale = shared;
    update.change(*input, nothing.data(), true);
  }
  if (!is_new) return false;
  statistics_.note_health(true, ++failures_);
  cut_outputs(shared, update);
  return true;
}

void ScannedSignals::cut_outputs(const std::shared_ptr<const std::string>& why,
                                 SignalUpdate& update) noexcept {
  for (SignalCore* const output : served_.outputs) {
    if (!output->keeps_value) update.cut(*output, why);
  }
}

void ScannedSignals::force_safe() noexcept {
  SignalUpdate update;
  forced_ = true;
  cut_outputs(why_forced_, update);
}

void ScannedSignals::release() noexcept {
  const SignalUpdate locked;
  forced_ = false;
}

void ScannedSignals::debounce(SignalCore& input, Duration time) {
  if (input.scan.load(std::memory_order_relaxed) != this) {
    throw UsageError{"input " + quoted(input.name) +
                     " cannot be debounced by a Scan whose driver does not serve it"};
  }
  const SignalUpdate locked;
  input.debounce = time.length();
}

}  // namespace troupe::detail
