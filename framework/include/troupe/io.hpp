#pragma once

// Sensors and actuators, and the scan that connects them to a machine.
// IWYU pragma: begin_exports
#include "troupe/io/driver.hpp"
#include "troupe/io/input.hpp"
#include "troupe/io/output.hpp"
#include "troupe/io/scan.hpp"
#include "troupe/io/wait_until.hpp"
// IWYU pragma: end_exports
