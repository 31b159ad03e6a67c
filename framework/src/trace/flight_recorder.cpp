#include <array>
#include <mutex>
#include <ostream>
#include <vector>

#include "trace/trace_encoder.hpp"
#include "troupe/detail/spin_lock.hpp"
#include "troupe/errors.hpp"
#include "troupe/trace.hpp"

namespace troupe {
namespace detail {

// An event that owns what it refers to. Assigning to one reuses its buffer.
class KeptEvent {
 public:
  void assign(const Event& event) {
    if (outline_.get() != event.interaction) outline_ = event.interaction->shared_from_this();
    event_ = event;
    std::size_t end = 0;
    for (std::size_t i = 0; i < texts.size(); ++i) {
      // A name that is cut would no longer match the outline, which has it whole anyway.
      const bool in_outline = texts[i] == &Event::role || texts[i] == &Event::exception;
      const std::string_view text =
          (event.*texts[i]).substr(0, in_outline ? std::string_view::npos : 256);
      if (end + text.size() > text_.size()) text_.resize(end + text.size());
      ends_[i] = end += text.copy(text_.data() + end, text.size());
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
  static constexpr std::array texts{&Event::key, &Event::role, &Event::player, &Event::exception,
                                    &Event::detail};

  Event event_;
  std::shared_ptr<const Outline> outline_;
  std::string text_;
  std::array<std::size_t, texts.size()> ends_{};
};

}  // namespace detail

using detail::KeptEvent;

struct FlightRecorder::Ring {
  detail::QuietLock mutex;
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
  if (ring_->events.size() < ring_->capacity) ring_->events.emplace_back();
  ring_->events[ring_->next].assign(event);
  ++ring_->recorded;
  if (++ring_->next == ring_->capacity) ring_->next = 0;
}

void FlightRecorder::dump(std::ostream& out) const {
  std::unique_lock guard{ring_->mutex};
  const std::vector<KeptEvent> events = ring_->events;
  const std::uint64_t recorded = ring_->recorded;
  guard.unlock();

  const bool wrapped = recorded > events.size();
  detail::TraceEncoder encoder;
  std::string text;
  detail::TraceEncoder::header(text, wrapped);
  for (std::uint64_t number = recorded - events.size(); number < recorded; ++number) {
    encoder.event(text, events[number % events.size()].view());
  }
  encoder.end(text, !wrapped);
  out << text;
}

}  // namespace troupe
