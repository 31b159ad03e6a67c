#pragma once

#include <atomic>

// How often operator new has been called, by any thread.
extern std::atomic<long> allocations;
