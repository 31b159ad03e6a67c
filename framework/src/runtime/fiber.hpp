#pragma once

#include <boost/fiber/properties.hpp>
#include <boost/intrusive/set.hpp>
#include <memory>
#include <typeinfo>

#include "runtime/cache_line.hpp"
#include "runtime/exception_state.hpp"
#include "runtime/player_state.hpp"
#include "runtime/stack_pool.hpp"
#include "troupe/detail/list.hpp"
#include "troupe/detail/task.hpp"

namespace troupe::detail {

class Worker;
struct Queued;
struct Posted;
struct Living;

// A worker's record of one Boost.Fiber context, which owns it. The worker's own two contexts have
// one too, without a player.
struct alignas(cache_line) Fiber final : boost::fibers::fiber_properties,
                                         ListLink<Queued>,
                                         ListLink<Posted>,
                                         ListLink<Living>,
                                         boost::intrusive::set_base_hook<> {
  Fiber(Worker& owner, boost::fibers::context* own_context) noexcept
      : fiber_properties{own_context}, worker{&owner}, context{own_context} {}

  Worker* const worker;
  boost::fibers::context* context;  // Null until the worker has started the fiber.
  std::shared_ptr<PlayerState> player;
  std::unique_ptr<Task> body;
  const std::type_info* type_of_job = nullptr;  // Of the function that was spawned, if one was.
  StackPool* stacks = nullptr;
  Stack stack;  // If it is not from `stacks`, it is known only under AddressSanitizer.

  ExceptionState exceptions;  // Saved while another fiber runs.
  TimePoint wake_at = never;
  List<Fiber, Queued>* line = nullptr;  // In which it is ready to run.
  bool suspended = false;               // And nobody has undertaken to resume it.
  bool notified = false;
  bool abandoned = false;  // By its simulation: it never runs again.

  friend bool operator<(const Fiber& left, const Fiber& right) noexcept {
    return left.wake_at < right.wake_at;
  }
};

}  // namespace troupe::detail
