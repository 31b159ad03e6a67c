#include "io/signal_view.hpp"

#include <set>

#include "io/signal_update.hpp"
#include "runtime/text.hpp"

namespace troupe::detail {

// Repeats among the first few are dropped. Further on, looking for them would cost more than they
// do.
void ReadList::add(const SignalCore& signal) {
  constexpr int most_compared = 8;
  const SignalRead* earlier = first_;
  for (int i = 0; i < most_compared && earlier != nullptr; ++i) {
    if (earlier->signal == &signal) return;
    earlier = earlier->next;
  }
  if (last_ != nullptr && last_->signal == &signal) return;
  auto* const read = new SignalRead{signal};
  (last_ == nullptr ? first_ : last_->next) = read;
  last_ = read;
}

std::string ReadList::describe() const {
  constexpr std::size_t most_named = 32;
  std::set<const SignalCore*> seen;
  std::string text;
  for (const SignalRead* read = first_; read != nullptr; read = read->next) {
    if (seen.insert(read->signal).second && seen.size() <= most_named)
      append_item(text, read->signal->describe());
  }
  if (seen.size() > most_named)
    text += ", and it read " + std::to_string(seen.size() - most_named) + " more";
  return text;
}

SignalCore::Found SignalView::read(const SignalCore& signal, Word* value) {
  if (version == unset) {
    version = SignalUpdate::visible();
    if (noting_ == Reads::noted) first_read_at_ = now();
  }
  if (noting_ == Reads::noted) reads.add(signal);
  ++read_count;
  const SignalCore::Found found = signal.read_at(version, value);
  torn |= found == SignalCore::Found::forgotten;
  return found;
}

bool SignalView::has_been_overtaken() const noexcept {
  constexpr std::chrono::milliseconds moment{1};
  if (now() - first_read_at_ < moment) return false;
  const SignalUpdate locked{Touch::read};
  for (const SignalRead* read = reads.first(); read != nullptr; read = read->next) {
    if (read->signal->first_change_after(version) != 0) return true;
  }
  return false;
}

}  // namespace troupe::detail
