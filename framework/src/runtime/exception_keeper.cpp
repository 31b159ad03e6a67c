#include "runtime/exception_keeper.hpp"

#include <atomic>
#include <boost/fiber/fiber.hpp>
#include <boost/fiber/operations.hpp>
#include <boost/version.hpp>
#include <cstdint>
#include <exception>
#include <mutex>
#include <utility>

#include "runtime/exception_state.hpp"
#include "runtime/sanitizers.hpp"
#include "troupe/detail/memory_shortage.hpp"
#include "troupe/errors.hpp"

namespace troupe::detail {
namespace {

enum class ExceptionKeeper : std::uint8_t { unknown, boost, worker, nobody };

constinit std::atomic<ExceptionKeeper> exception_keeper{ExceptionKeeper::unknown};

// It makes up a state, since a real exception would be destroyed twice if the trial failed.
bool keeps_state_across_yields(unsigned mark) noexcept {
  ExceptionState& state = ExceptionState::of_this_thread();
  state.caught = &mark;
  state.uncaught = mark;
  bool is_kept = true;
  for (int turn = 0; turn < 2; ++turn) {
    boost::this_fiber::yield();
    is_kept = is_kept && state.caught == &mark && std::cmp_equal(std::uncaught_exceptions(), mark);
  }
  state = {};
  return is_kept;
}

bool two_fibers_keep_their_states() noexcept {
  const ExceptionState real = std::exchange(ExceptionState::of_this_thread(), {});
  bool other_is_kept = false;
  boost::fibers::fiber other = until_allocated(
      [&] { return boost::fibers::fiber{[&] { other_is_kept = keeps_state_across_yields(1); }}; });
  const bool own_is_kept = keeps_state_across_yields(2);
  other.join();
  ExceptionState::of_this_thread() = real;
  return own_is_kept && other_is_kept;
}

ExceptionKeeper try_both_ways(bool& swaps) noexcept {
  // It cannot follow a switch of fibers, so a program that runs under it has none.
  if (sanitizer::checks_threads) return ExceptionKeeper::worker;
  swaps = false;
  if (two_fibers_keep_their_states()) return ExceptionKeeper::boost;
  swaps = true;
  return two_fibers_keep_their_states() ? ExceptionKeeper::worker : ExceptionKeeper::nobody;
}

}  // namespace

void find_whether_to_swap_exceptions(bool& swaps) noexcept {
  static constinit std::once_flag tried;
  std::call_once(tried, [&] {
    exception_keeper.store(try_both_ways(swaps));
    exception_keeper.notify_all();
  });
  swaps = exception_keeper.load() == ExceptionKeeper::worker;
}

void require_fibers_to_keep_exceptions() {
  exception_keeper.wait(ExceptionKeeper::unknown);
  if (exception_keeper.load() != ExceptionKeeper::nobody) return;
  throw Error{
      "Runtime: with this C++ runtime and Boost " BOOST_LIB_VERSION
      ", a player that waits inside `catch` would lose its exception, so no fiber can be run; "
      "docs/platforms.md lists the versions that work"};
}

}  // namespace troupe::detail
