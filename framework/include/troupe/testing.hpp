#pragma once

// The whole of troupe::testing, but for the GoogleTest adaptor in troupe/testing/gtest.hpp.
// IWYU pragma: begin_exports
#include "troupe/testing/database_monitor.hpp"
#include "troupe/testing/explore.hpp"
#include "troupe/testing/history.hpp"
#include "troupe/testing/monitor.hpp"
#include "troupe/testing/monitored_database.hpp"
#include "troupe/testing/protocol_monitor.hpp"
#include "troupe/testing/read_trace.hpp"
#include "troupe/testing/simulate.hpp"
// IWYU pragma: end_exports
