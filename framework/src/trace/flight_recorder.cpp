#include <deque>
#include <mutex>
#include <ostream>
#include <set>
#include <unordered_map>
#include <vector>

#include "runtime/lock_sharing.hpp"
#include "trace/kept_event.hpp"
#include "trace/trace_encoder.hpp"
#include "troupe/detail/memory_shortage.hpp"
#include "troupe/detail/spin_lock.hpp"
#include "troupe/errors.hpp"
#include "troupe/trace.hpp"

namespace troupe {
namespace detail {

// Keeps in being the outlines that recorded events refer to.
class KeptOutlines {
 public:
  // For the event of that `number`. Those before `oldest` have been overwritten.
  void keep(const Outline& outline, std::uint64_t number, std::uint64_t oldest) {
    if (latest_ == nullptr || latest_->outline.get() != &outline) look_up(outline, oldest);
    latest_->last_used_by = number;
  }

 private:
  struct Entry {
    std::shared_ptr<const Outline> outline;
    std::uint64_t last_used_by = 0;
  };

  [[gnu::noinline]] void look_up(const Outline& outline, std::uint64_t oldest) {
    latest_ = nullptr;
    if (entries_.size() >= sweep_at_) {
      std::erase_if(entries_,
                    [=](const auto& entry) { return entry.second.last_used_by < oldest; });
      sweep_at_ = (2 * entries_.size()) + 1;
    }
    Entry& entry = entries_[&outline];
    if (!entry.outline) entry.outline = outline.shared_from_this();
    latest_ = &entry;
  }

  std::unordered_map<const Outline*, Entry> entries_;
  Entry* latest_ = nullptr;
  std::size_t sweep_at_ = 1;
};

}  // namespace detail

using detail::KeptEvent;

struct FlightRecorder::Ring {
  detail::UntrackedSpinLock mutex;
  std::size_t capacity = 0;
  std::vector<KeptEvent> events;
  std::uint64_t recorded = 0;
  std::size_t next = 0;
  detail::KeptOutlines outlines;

  void add(const Event& event) {
    outlines.keep(*event.interaction, recorded, recorded - events.size());
    if (next < events.size()) [[likely]] {
      events[next].assign(event);
    } else {
      grow_with(event);
    }
    ++recorded;
    if (++next == capacity) next = 0;
  }

  [[gnu::noinline]] void grow_with(const Event& event) {
    KeptEvent added;
    added.assign(event);
    events.push_back(std::move(added));
  }
};

FlightRecorder::FlightRecorder(std::size_t capacity) : ring_{std::make_unique<Ring>()} {
  if (capacity == 0) throw UsageError{"FlightRecorder: the capacity must be 1 or more"};
  ring_->capacity = capacity;
}

FlightRecorder::~FlightRecorder() = default;

[[gnu::flatten, gnu::hot]] void FlightRecorder::on_event(const Event& event) noexcept {
  const std::lock_guard guard{ring_->mutex};
  detail::if_memory_allows([&] { ring_->add(event); });
}

// It copies a few events at a time, newest first, until it comes to one that has been overwritten.
void FlightRecorder::dump(std::ostream& out) const {
  std::deque<KeptEvent> events;
  std::set<std::shared_ptr<const Outline>> outlines;
  std::unique_lock guard{ring_->mutex};
  detail::LockSharing sharing;
  std::uint64_t first = ring_->recorded;
  while (first > ring_->recorded - ring_->events.size()) {
    const Event event = ring_->events[--first % ring_->capacity].view();
    outlines.insert(event.interaction->shared_from_this());
    events.emplace_front().assign(event);
    if (sharing.is_due()) sharing.let_others_in(guard);
  }
  guard.unlock();

  const bool wrapped = first > 0;
  detail::TraceEncoder encoder;
  std::string text;
  detail::TraceEncoder::header(text, wrapped);
  for (const KeptEvent& event : events) encoder.event(text, event.view());
  encoder.end(text, !wrapped);
  out << text;
}

}  // namespace troupe
