#pragma once

#include "troupe/detail/list.hpp"
#include "troupe/detail/spin_lock.hpp"

namespace troupe::detail {

class PlayerState;
class Waiter;
class Wakeups;

// Players in order of arrival, guarded by a SpinLock that the queue's owner keeps beside it.
using WaitQueue = List<Waiter>;

}  // namespace troupe::detail
