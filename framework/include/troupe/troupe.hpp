#pragma once

// The whole of troupe::troupe.
// IWYU pragma: begin_exports
#include "troupe/act.hpp"
#include "troupe/atomic.hpp"
#include "troupe/cast.hpp"
#include "troupe/channel.hpp"
#include "troupe/condition.hpp"
#include "troupe/definition.hpp"
#include "troupe/errors.hpp"
#include "troupe/exception_tree.hpp"
#include "troupe/handler.hpp"
#include "troupe/interaction.hpp"
#include "troupe/interruption.hpp"
#include "troupe/log.hpp"
#include "troupe/mutex.hpp"
#include "troupe/observer.hpp"
#include "troupe/outcome.hpp"
#include "troupe/player.hpp"
#include "troupe/resolution.hpp"
#include "troupe/retry.hpp"
#include "troupe/role.hpp"
#include "troupe/runtime.hpp"
#include "troupe/semaphore.hpp"
#include "troupe/time.hpp"
#include "troupe/transaction.hpp"
#include "troupe/watchdog.hpp"
// IWYU pragma: end_exports
