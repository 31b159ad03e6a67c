#include "troupe/detail/signal_core.hpp"

#include <algorithm>
#include <sstream>

#include "io/scanned_signals.hpp"
#include "io/signal_update.hpp"
#include "io/signal_view.hpp"
#include "runtime/registry.hpp"
#include "runtime/text.hpp"
#include "runtime/worker.hpp"
#include "troupe/errors.hpp"

namespace troupe::detail {
namespace {

// An entry's stamp is twice its version, plus one if it is stale; or else this.
constexpr Word no_stamp = ~Word{0};

using Buffer = std::array<Word, SignalCore::most_words>;

bool holds_value(const std::atomic<Word>* stored, const Word* value, std::size_t words) noexcept {
  for (std::size_t i = 0; i < words; ++i) {
    if (stored[i].load(std::memory_order_relaxed) != value[i]) return false;
  }
  return true;
}

void store_value(std::atomic<Word>* stored, const Word* value, std::size_t words) noexcept {
  for (std::size_t i = 0; i < words; ++i) stored[i].store(value[i], std::memory_order_release);
}

}  // namespace

SignalCore::SignalCore(std::string its_name, std::span<std::atomic<Word>> storage,
                       std::span<const Word> initial, Printer printer)
    : name{std::move(its_name)},
      words{initial.size()},
      storage_{storage.data()},
      printer_{printer} {
  store_value(spare(), initial.data(), words);
  store_value(entry(0) + 1, initial.data(), words);
  for (std::size_t number = 1; number < history; ++number)
    entry(number)->store(no_stamp, std::memory_order_relaxed);
}

void SignalCore::list_as_input() noexcept {
  if (Worker::current_simulator() == nullptr) Registry<SignalCore>::add(listing_, *this);
}

void SignalCore::list_as_output() noexcept {
  is_output_ = true;
  list_as_input();
}

SignalCore::Reading SignalCore::reading() const {
  Reading found{.name = name, .printer = printer_, .is_output = is_output_};
  found.is_stale = read_latest(found.value.data()) == Found::stale;
  return found;
}

SignalCore::~SignalCore() {
  Registry<SignalCore>::remove(listing_);
  const std::shared_ptr<PlayerState> outlives_lock = driven_by;
  const SignalUpdate locked{Touch::read};
  stop_being_driven();
  while (SignalRead* const read = subscribers.pop_front()) read->signal = nullptr;
}

// An entry is overwritten in place, so its stamp is read before and after its value.
SignalCore::Found SignalCore::read_at(Version version, Word* value) const noexcept {
  const std::uint64_t newest = newest_.load(std::memory_order_acquire);
  for (std::size_t age = 0; age < history; ++age) {
    const std::atomic<Word>* const stamped = entry(newest - age);
    const Word stamp = stamped->load(std::memory_order_acquire);
    if (stamp / 2 > version) continue;
    for (std::size_t i = 0; i < words; ++i)
      value[i] = stamped[i + 1].load(std::memory_order_acquire);
    if (stamped->load(std::memory_order_relaxed) != stamp) break;
    return stamp % 2 == 0 ? Found::fresh : Found::stale;
  }
  return Found::forgotten;
}

SignalCore::Found SignalCore::read_latest(Word* value) const noexcept {
  for (;;) {
    const Found found = read_at(SignalUpdate::visible(), value);
    if (found != Found::forgotten) return found;
  }
}

inline SignalCore::Found SignalCore::observe(Word* value) const {
  const PlayerState* const self = PlayerState::running;
  if (self != nullptr && self->signal_view != nullptr) {
    const Found found = self->signal_view->read(*this, value);
    if (found != Found::forgotten) return found;
  } else if (self != nullptr) {
    self->allow_preemption();
  }
  return read_latest(value);
}

void SignalCore::get(Word* value) const {
  if (observe(value) == Found::stale) [[unlikely]] {
    refuse_to_read();
  }
}

// A driver gets every output in every scan, and nearly always the newest entry is the one it wants.
Word SignalCore::get_only_word() const {
  const PlayerState* const self = PlayerState::running;
  if (self != nullptr && self->signal_view != nullptr && self->signal_view->only_needs_values()) {
    const std::atomic<Word>* const stamped =
        storage_ + (2 * (newest_.load(std::memory_order_acquire) % history));
    const Word stamp = stamped[0].load(std::memory_order_acquire);
    const Word value = stamped[1].load(std::memory_order_acquire);
    const bool is_wanted = stamp % 2 == 0 && stamp / 2 <= self->signal_view->version;
    if (is_wanted && stamped[0].load(std::memory_order_relaxed) == stamp) return value;
  }
  return search_for_only_word();
}

// Out of line, so that the short path needs no stack frame.
[[gnu::noinline]] Word SignalCore::search_for_only_word() const {
  Word value = 0;
  get(&value);
  return value;
}

[[gnu::noinline]] void SignalCore::refuse_to_read() const {
  const std::shared_ptr<const std::string> why = [this] {
    const SignalUpdate locked{Touch::read};
    return why_stale;
  }();
  throw SignalError{"input " + quoted(name) + " is stale: " + *why};
}

bool SignalCore::stale() const {
  Buffer value;
  return observe(value.data()) == Found::stale;
}

std::string SignalCore::describe() const {
  Buffer value;
  if (read_latest(value.data()) == Found::stale) return quoted(name) + " is stale";
  std::ostringstream text;
  text << quoted(name) << " is ";
  printer_(text, value.data());
  return std::move(text).str();
}

void SignalCore::publish(const Word* value) {
  // What a driver publishes is seen only once its scan shows it.
  if (const PlayerState& self = PlayerState::current(); !self.in_driver) self.allow_preemption();
  SignalUpdate update;
  store_value(spare(), value, words);
  if (ScannedSignals* const scanned = scan.load(std::memory_order_relaxed)) {
    scanned->enqueue(*this, update);
  } else {
    update.change(*this, value);
  }
}

void SignalCore::set(const Word* value, bool driven) {
  PlayerState& self = PlayerState::current();
  const bool stops = !keeps_value && is_spare(value);
  if (stops) make_safe();
  if (!self.in_device_hook) {
    self.checkpoint();
  } else if (!stops && !self.in_compensation &&
             (self.pending() & signal::any_run) != signal::none) {
    throw Interrupted{};
  }
  if (stops && !driven) return;

  std::shared_ptr<PlayerState> driver = driven ? self.shared_from_this() : nullptr;
  std::shared_ptr<const std::string> refusal;
  {
    SignalUpdate update;
    const ScannedSignals* const scanned = scan.load(std::memory_order_relaxed);
    if (scanned != nullptr && !stops) refusal = scanned->why_outputs_are_held(update);
    if (!refusal && driven) {
      stop_being_driven();
      std::swap(driven_by, driver);
      driven_in = self.enclosure;
      self.driven_outputs.push_back(*this);
    }
    if (!refusal) update.change(*this, value);
  }
  if (refusal) throw SignalError{"output " + quoted(name) + " cannot be set: " + *refusal};
}

void SignalCore::make_safe() noexcept {
  if (const PlayerState* const self = PlayerState::running) self->allow_preemption();
  SignalUpdate{}.change_to_spare(*this);
}

void SignalCore::end_drive() noexcept {
  if (const PlayerState* const self = PlayerState::running) self->allow_preemption();
  std::shared_ptr<PlayerState> outlives_lock;
  SignalUpdate update;
  stop_being_driven();
  outlives_lock = std::move(driven_by);
  update.change_to_spare(*this);
}

void SignalCore::adopt(const Word* value) noexcept {
  SignalUpdate update;
  const ScannedSignals* const scanned = scan.load(std::memory_order_relaxed);
  const bool is_held = scanned != nullptr && scanned->why_outputs_are_held(update) != nullptr;
  if (keeps_value || !is_held) update.change(*this, value);
}

void SignalCore::stop_being_driven() noexcept {
  if (driven_by) driven_by->driven_outputs.erase(*this);
  why_cut.reset();
}

void SignalCore::read_spare(Word* value) const noexcept {
  for (std::size_t i = 0; i < words; ++i) value[i] = spare()[i].load(std::memory_order_relaxed);
}

void SignalCore::read_previous(Word* value) const noexcept {
  const std::atomic<Word>* const stored = entry(newest_.load(std::memory_order_relaxed) - 1) + 1;
  for (std::size_t i = 0; i < words; ++i) value[i] = stored[i].load(std::memory_order_relaxed);
}

bool SignalCore::is_spare(const Word* value) const noexcept {
  return holds_value(spare(), value, words);
}

bool SignalCore::append(Version version, const Word* value, bool is_stale) noexcept {
  const std::uint64_t newest = newest_.load(std::memory_order_relaxed);
  const bool was_stale = entry(newest)->load(std::memory_order_relaxed) % 2 == 1;
  if (was_stale == is_stale && (is_stale || holds_value(entry(newest) + 1, value, words)))
    return false;
  std::atomic<Word>* const stamped = entry(newest + 1);
  stamped->store(no_stamp, std::memory_order_release);
  store_value(stamped + 1, value, words);
  stamped->store((2 * version) + (is_stale ? 1 : 0), std::memory_order_release);
  newest_.store(newest + 1, std::memory_order_release);
  return true;
}

Version SignalCore::first_change_after(Version version) const noexcept {
  const std::uint64_t newest = newest_.load(std::memory_order_relaxed);
  Version first = 0;
  for (std::size_t age = 0; age < history; ++age) {
    const Word stamp = entry(newest - age)->load(std::memory_order_relaxed);
    if (stamp == no_stamp || stamp / 2 <= version) break;
    first = stamp / 2;
  }
  return first;
}

}  // namespace troupe::detail
