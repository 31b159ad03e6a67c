#include "runtime/deadlock_detector.hpp"

#include <pthread.h>

#include <algorithm>
#include <array>
#include <memory>
#include <mutex>
#include <utility>

#include "runtime/text.hpp"
#include "runtime/wait_graph.hpp"
#include "troupe/detail/memory_shortage.hpp"
#include "troupe/log.hpp"

namespace troupe::detail {
namespace {

using WayOut = TrackedWait::WayOut;

// Never held across a suspension. While it is held no wait can leave the graph, so the waits, their
// objects and their transactions all stay alive.
constinit std::mutex graph_mutex;

// Never destroyed, because players may still be waiting when the program exits.
WaitGraph& wait_graph() noexcept {
  alignas(WaitGraph) static std::array<std::byte, sizeof(WaitGraph)> storage;
  static constinit WaitGraph* graph = nullptr;  // Guarded by the mutex, which a fork renews.
  if (graph == nullptr) graph = new (storage.data()) WaitGraph;
  return *graph;
}

// The waits are on the stacks of threads that a forked child does not have.
void forget_waits() noexcept {
  std::construct_at(&graph_mutex);
  std::construct_at(&wait_graph());
}
[[maybe_unused]] const int forgets_waits_at_fork = pthread_atfork(nullptr, nullptr, forget_waits);

template <class Visit>
void for_each_in_cycle(TrackedWait& first, const Visit& visit) {
  TrackedWait* wait = &first;  // NOLINT(misc-const-correctness): a visitor may change it.
  do {
    visit(*wait);
    wait = wait->notes.next;
  } while (wait != &first);
}

std::string describe_cycle(TrackedWait& first) noexcept {
  std::string message = "deadlock";  // Short enough to need no memory.
  if_memory_allows([&] {
    std::string text;
    for_each_in_cycle(first, [&](const TrackedWait& wait) {
      append_item(text,
                  wait.waiter.player().describe() + (text.empty() ? " waits " : ", which waits ") +
                      wait.describe(),
                  ", blocked by ");
    });
    message = "deadlock: " + text + ", blocked by " + first.waiter.player().describe();
  });
  return message;
}

// One that can step back at no cost, if there is any.
TrackedWait* find_yielding_wait(TrackedWait& first) noexcept {
  TrackedWait* yielding = nullptr;
  for_each_in_cycle(first, [&](TrackedWait& wait) {
    const bool guard = wait.notes.through_guard && wait.way_out == WayOut::exception;
    if (wait.way_out == WayOut::going_ahead || (guard && yielding == nullptr)) yielding = &wait;
  });
  return yielding;
}

// How a cycle may yet end by itself. Null if it cannot.
const char* find_prospect(TrackedWait& first) noexcept {
  const char* prospect = nullptr;
  for_each_in_cycle(first, [&](const TrackedWait& wait) {
    // The joiner may be counting on a partner's fault, a deadline or a stop.
    if (wait.notes.doubt == Doubt::joined_role)
      prospect = "it will last until that run is interrupted";
    if (wait.notes.doubt == Doubt::supposed_owner)
      prospect = "it will last unless another player ends that operation";
  });
  return prospect;
}

// Null if no wait in the cycle can throw.
TrackedWait* choose_victim(TrackedWait& first) noexcept {
  TrackedWait* victim = nullptr;
  for_each_in_cycle(first, [&](TrackedWait& wait) {
    if (wait.way_out == WayOut::closed || wait.notes.only_ahead) return;
    if (victim == nullptr || wait.loses_to(*victim)) victim = &wait;
  });
  return victim;
}

std::size_t count_transactions_enclosing_cycle(TrackedWait& first) noexcept {
  std::size_t enclosing = TransactionNode::max_depth;
  for_each_in_cycle(first, [&](const TrackedWait& wait) {
    const bool comparable = wait.transaction != nullptr && first.transaction != nullptr;
    enclosing = std::min(enclosing, comparable ? wait.transaction->kinship(*first.transaction) : 0);
  });
  return enclosing;
}

// Holds the graph's mutex, and afterwards wakes the victims and logs what it could not break.
class CycleBreaker {
 public:
  CycleBreaker() noexcept { touch(Global::wait_graph); }
  ~CycleBreaker() {
    lock_.unlock();
    wakeups_.deliver();
    if (!unbroken_.empty()) log(level_, unbroken_);
  }
  CycleBreaker(const CycleBreaker&) = delete;
  CycleBreaker& operator=(const CycleBreaker&) = delete;

  void break_cycles_through(TrackedWait& wait) noexcept {
    auto doubtful = WaitGraph::DoubtfulBlockers::count;
    while (wait_graph().find_cycle(wait, doubtful, wakeups_)) {
      if (TrackedWait* const yielding = find_yielding_wait(wait)) {
        yielding->give_way(wakeups_);
      } else if (const char* const prospect = find_prospect(wait)) {
        note_unbroken_cycle(wait, LogLevel::warning, prospect);
        doubtful = WaitGraph::DoubtfulBlockers::ignore;
      } else if (TrackedWait* const victim = choose_victim(wait)) {
        victim->fail(describe_cycle(*victim), count_transactions_enclosing_cycle(*victim),
                     wakeups_);
      } else {
        return note_unbroken_cycle(wait, LogLevel::error,
                                   "none of these waits can throw, so it will not end. Lock "
                                   "mutexes in one order, or with try_lock_for");
      }
    }
  }

 private:
  // A simulation reports the hang itself.
  void note_unbroken_cycle(TrackedWait& first, LogLevel level, const char* prospect) noexcept {
    if (first.notes.logged || first.waiter.player().simulator != nullptr) return;
    for_each_in_cycle(first, [](TrackedWait& wait) { wait.notes.logged = true; });
    level_ = level;
    unbroken_ = describe_cycle(first);
    if_memory_allows([&] { unbroken_ = unbroken_ + "; " + prospect; });
  }

  LogLevel level_ = LogLevel::error;
  Wakeups wakeups_;
  std::string unbroken_;
  std::unique_lock<std::mutex> lock_{graph_mutex};
};

}  // namespace

InWaitGraph::InWaitGraph(TrackedWait& wait) noexcept
    : wait_{wait}, outer_{std::exchange(wait.waiter.tracked, &wait)} {
  CycleBreaker breaker;
  wait_graph().add(wait);
  breaker.break_cycles_through(wait);
}

InWaitGraph::~InWaitGraph() {
  wait_.waiter.tracked = outer_;
  touch(Global::wait_graph);
  const std::lock_guard guard{graph_mutex};
  wait_graph().remove(wait_);
}

void search_again(WaitGroup& group) noexcept {
  touch(Global::wait_graph, Touch::read);
  if (group.size.load() == 0) return;
  CycleBreaker breaker;
  for (TrackedWait& wait : group.waits) breaker.break_cycles_through(wait);
}

}  // namespace troupe::detail
