#include <array>
#include <deque>
#include <mutex>
#include <ostream>
#include <vector>

#include "runtime/lock_sharing.hpp"
#include "trace/trace_encoder.hpp"
#include "troupe/detail/memory_shortage.hpp"
#include "troupe/detail/spin_lock.hpp"
#include "troupe/errors.hpp"
#include "troupe/trace.hpp"

namespace troupe {
namespace detail {

// An event that owns what it refers to. Assigning to one reuses its buffer.
class KeptEvent {
 public:
  // If it throws, the event that was here is still whole.
  void assign(const Event& event) {
    std::size_t size = 0;
    for (const auto text : texts) size += kept_part_of(event, text).size();
    if (size > text_.size()) text_.resize(size);
    if (outline_.get() != event.interaction) outline_ = event.interaction->shared_from_this();
    event_ = event;
    std::size_t end = 0;
    for (std::size_t i = 0; i < texts.size(); ++i) {
      const std::string_view text = kept_part_of(event, texts[i]);
      end += text.copy(text_.data() + end, text.size());
      ends_[i] = end;
    }
  }

  [[nodiscard]] Event view() const {
    Event event = event_;
    for (std::size_t i = 0, start = 0; i < texts.size(); start = ends_.at(i++)) {
      event.*texts.at(i) = std::string_view{text_}.substr(start, ends_.at(i) - start);
    }
    return event;
  }

 private:
  static constexpr std::array texts{&Event::key,        &Event::role,   &Event::player,
                                    &Event::exception,  &Event::detail, &Event::node,
                                    &Event::cluster_run};

  // A name that is cut would no longer match the outline, which has it whole anyway.
  static std::string_view kept_part_of(const Event& event,
                                       std::string_view Event::* text) noexcept {
    const bool in_outline = text == &Event::role || text == &Event::exception;
    return (event.*text).substr(0, in_outline ? std::string_view::npos : 256);
  }

  Event event_;
  std::shared_ptr<const Outline> outline_;
  std::string text_;
  std::array<std::size_t, texts.size()> ends_{};
};

}  // namespace detail

using detail::KeptEvent;

struct FlightRecorder::Ring {
  detail::UntrackedSpinLock mutex;
  std::size_t capacity = 0;
  std::vector<KeptEvent> events;
  std::uint64_t recorded = 0;
  std::size_t next = 0;
};

FlightRecorder::FlightRecorder(std::size_t capacity) : ring_{std::make_unique<Ring>()} {
  if (capacity == 0) throw UsageError{"FlightRecorder: the capacity must be 1 or more"};
  ring_->capacity = capacity;
}

FlightRecorder::~FlightRecorder() = default;

void FlightRecorder::on_event(const Event& event) noexcept {
  const std::lock_guard guard{ring_->mutex};
  const bool kept = detail::if_memory_allows([&] {
    if (ring_->next < ring_->events.size()) return ring_->events[ring_->next].assign(event);
    KeptEvent added;
    added.assign(event);
    ring_->events.push_back(std::move(added));
  });
  if (!kept) return;
  ++ring_->recorded;
  if (++ring_->next == ring_->capacity) ring_->next = 0;
}

// It copies a few events at a time, newest first, until it comes to one that has been overwritten.
void FlightRecorder::dump(std::ostream& out) const {
  std::deque<KeptEvent> events;
  std::unique_lock guard{ring_->mutex};
  detail::LockSharing sharing;
  std::uint64_t first = ring_->recorded;
  while (first > ring_->recorded - ring_->events.size()) {
    events.push_front(ring_->events[--first % ring_->capacity]);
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
