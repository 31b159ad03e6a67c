#pragma once

// The bridge to Boost.Asio.
// IWYU pragma: begin_exports
#include "troupe/asio/async_play.hpp"
#include "troupe/asio/runtime.hpp"
#include "troupe/asio/use_player.hpp"
// IWYU pragma: end_exports
