#include "troupe/shutdown_signal.hpp"

#include <array>
#include <atomic>
#include <csignal>

#include "troupe/errors.hpp"
#include "troupe/interruption.hpp"
#include "troupe/time.hpp"

namespace troupe {
namespace {

constexpr std::array shutdown_signals{SIGINT, SIGTERM};

constinit std::atomic<bool> listening{false};
constinit std::atomic<int> signal_caught{0};
std::array<struct sigaction, shutdown_signals.size()> earlier_handlers;

void note_signal(int number) {
  if (signal_caught.exchange(number) == 0) return;
  std::signal(number, SIG_DFL);
  std::raise(number);
}

}  // namespace

ShutdownSignal::ShutdownSignal() {
  if (listening.exchange(true))
    throw UsageError{"a program can have only one ShutdownSignal at a time"};
  signal_caught = 0;
  struct sigaction action{};
  action.sa_handler = note_signal;
  action.sa_flags = SA_RESTART;
  for (std::size_t i = 0; i < shutdown_signals.size(); ++i)
    sigaction(shutdown_signals.at(i), &action, &earlier_handlers.at(i));
}

ShutdownSignal::~ShutdownSignal() {
  for (std::size_t i = 0; i < shutdown_signals.size(); ++i)
    sigaction(shutdown_signals.at(i), &earlier_handlers.at(i), nullptr);
  listening = false;
}

// NOLINTNEXTLINE(readability-convert-member-functions-to-static): it means nothing without one.
int ShutdownSignal::caught() const noexcept { return signal_caught.load(); }

// A signal handler may take no lock, so it cannot wake a player.
int ShutdownSignal::wait() const {
  for (checkpoint(); caught() == 0;) sleep_for(std::chrono::milliseconds{20});
  return caught();
}

}  // namespace troupe
