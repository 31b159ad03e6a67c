#include "troupe/io/scan.hpp"

#include "io/scan_cycle.hpp"

namespace troupe {

using detail::PlayerState;

Scan::Scan(Driver& driver, const ScanOptions& options)
    : cycle_{std::make_unique<Cycle>(driver, options)} {}

Scan::~Scan() = default;

void Scan::run() { cycle_->run(); }

bool Scan::step() { return cycle_->step(); }

void Scan::debounce(detail::SignalCore& input, Duration time) {
  cycle_->signals().debounce(input, time);
}

bool Scan::force_safe() noexcept {
  PlayerState::current().allow_preemption();
  return cycle_->force_safe();
}

void Scan::release() noexcept {
  PlayerState::current().allow_preemption();
  cycle_->signals().release();
}

std::uint64_t Scan::scans() const noexcept { return cycle_->scans(); }

std::uint64_t Scan::overruns() const noexcept { return cycle_->overruns(); }

std::uint64_t Scan::failures() const noexcept { return cycle_->signals().health().failures; }

}  // namespace troupe
