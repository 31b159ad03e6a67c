#include "runtime/alarm_clock.hpp"

#include <pthread.h>
#include <sched.h>

#include <atomic>
#include <boost/intrusive/set.hpp>
#include <memory>
#include <mutex>
#include <thread>

#include "runtime/cancellation.hpp"
#include "runtime/helper_thread.hpp"

namespace troupe::detail {

// Its holder runs at the priority of the highest thread that waits for it.
class InheritingMutex {
 public:
  InheritingMutex() noexcept {
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setprotocol(&attributes, PTHREAD_PRIO_INHERIT);
    if (pthread_mutex_init(&mutex_, &attributes) != 0) pthread_mutex_init(&mutex_, nullptr);
    pthread_mutexattr_destroy(&attributes);
  }

  void lock() noexcept { pthread_mutex_lock(&mutex_); }
  void unlock() noexcept { pthread_mutex_unlock(&mutex_); }

  // It may return early.
  void wait_until(pthread_cond_t& condition, TimePoint until) noexcept {
    const CancellationBan ban;
    if (until == never) return static_cast<void>(pthread_cond_wait(&condition, &mutex_));
    const auto seconds = std::chrono::floor<std::chrono::seconds>(until.time_since_epoch());
    const timespec time{.tv_sec = seconds.count(),
                        .tv_nsec = (until.time_since_epoch() - seconds).count()};
    pthread_cond_clockwait(&condition, &mutex_, CLOCK_MONOTONIC, &time);
  }

 private:
  pthread_mutex_t mutex_{};
};

namespace {

int priority_of_this_thread() noexcept {
  sched_param parameters{};
  return sched_getparam(0, &parameters) == 0 ? parameters.sched_priority : 0;
}

}  // namespace

class Alarm::Clock {
 public:
  // Never destroyed, because players may outlast `main`. A forked child makes its own.
  static Clock& instance() {
    static constinit std::atomic<Clock*> current{nullptr};
    [[maybe_unused]] static const int forgets_at_fork =
        pthread_atfork(nullptr, nullptr, [] { current.store(nullptr); });
    Clock* clock = current.load();
    if (clock != nullptr) return *clock;
    auto fresh = std::make_unique<Clock>();
    return current.compare_exchange_strong(clock, fresh.get()) ? *fresh.release() : *clock;
  }

  void prepare(int priority) {
    const std::lock_guard guard{mutex_};
    if (!thread_.joinable()) {
      thread_ = std::thread{[this] { run(); }};
      set_up_helper_thread(thread_.native_handle(), "troupe-clock");
    }
    if (priority <= serves_priority_) return;
    serves_priority_ = priority;
    // One higher if that is allowed, so that it can interrupt a role that spins on its processor.
    for (const sched_param rank : {sched_param{priority + 1}, sched_param{priority}}) {
      if (pthread_setschedparam(thread_.native_handle(), SCHED_FIFO, &rank) == 0) return;
    }
  }

  void add(Alarm& alarm) noexcept {
    const std::lock_guard guard{mutex_};
    alarms_.insert(alarm);
    if (alarm.deadline_ >= wakes_at_) return;
    wakes_at_ = alarm.deadline_;
    pthread_cond_signal(&earlier_alarm_);
  }

  void remove(Alarm& alarm) noexcept {
    const std::lock_guard guard{mutex_};
    while (ringing_ == &alarm) mutex_.wait_until(has_rung_, never);
    if (alarm.is_linked()) alarms_.erase(alarms_.iterator_to(alarm));
  }

 private:
  [[noreturn]] void run() noexcept {
    mutex_.lock();
    for (;;) {
      const TimePoint time = now();
      wakes_at_ = alarms_.empty() ? never : alarms_.begin()->deadline_;
      if (time < wakes_at_) {
        mutex_.wait_until(earlier_alarm_, wakes_at_);
      } else {
        ring_first(time);
      }
    }
  }

  void ring_first(TimePoint time) noexcept {
    Alarm& alarm = *alarms_.begin();
    alarms_.erase(alarms_.begin());
    ringing_ = &alarm;
    mutex_.unlock();
    const TimePoint next = alarm.ring_(time);
    mutex_.lock();
    alarm.deadline_ = next;
    if (next != never) alarms_.insert(alarm);
    ringing_ = nullptr;
    pthread_cond_broadcast(&has_rung_);
  }

  InheritingMutex mutex_;
  pthread_cond_t earlier_alarm_ = PTHREAD_COND_INITIALIZER;
  pthread_cond_t has_rung_ = PTHREAD_COND_INITIALIZER;
  boost::intrusive::multiset<Alarm, boost::intrusive::constant_time_size<false>> alarms_;
  const Alarm* ringing_ = nullptr;
  TimePoint wakes_at_ = never;
  int serves_priority_ = 0;
  std::thread thread_;
};

Alarm::Alarm(TimePoint deadline, std::function<TimePoint(TimePoint)> ring)
    : clock_{Clock::instance()}, deadline_{deadline}, ring_{std::move(ring)} {
  clock_.prepare(priority_of_this_thread());
  clock_.add(*this);
}

Alarm::~Alarm() { clock_.remove(*this); }

void Alarm::prepare_clock(int priority) { Clock::instance().prepare(priority); }

}  // namespace troupe::detail
