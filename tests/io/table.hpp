#pragma once

#include <atomic>
#include <cstdint>
#include <stdexcept>
#include <troupe/io.hpp>

#include "support/worlds.hpp"

// The machine that the tests of signals control.
namespace support {

using troupe::Duration;
using troupe::Input;
using troupe::Output;
using troupe::Scan;
using troupe::SignalError;
using troupe::wait_until;

// It takes several words, which the tests keep equal.
struct Pose {
  std::int64_t x = 0;
  std::int64_t y = 0;
  std::int64_t z = 0;
};

// For a scan on the real clock, whose result must not depend on how busy the computer is.
inline constexpr troupe::ScanOptions unhurried{
    .period = 100us, .budget = Duration::forever(), .stall_limit = Duration::forever()};

enum class Calls : std::uint8_t { copy_memory, block };

// An elevating table with a magnet, and its driver.
class Table final : public troupe::Driver {
 public:
  // The far end of the link.
  struct Machine {
    std::atomic<bool> at_top{false};
    std::atomic<int> height{0};
    std::atomic<int> lift{0};
    std::atomic<bool> magnet{false};

    std::atomic<bool> fails_reads{false};
    std::atomic<bool> fails_writes{false};
    std::atomic<int> reads{0};
    std::atomic<int> writes{0};  // Those that succeeded.
  };

  explicit Table(Calls calls = Calls::copy_memory) : Driver{"table"}, calls_{calls} {
    serve(at_top);
    serve(height);
    serve(pose);
    serve(lift);
    serve(magnet);
  }

  using Driver::adopt;
  using Driver::serve;

  void read() override {
    before_read();
    const int now_at = machine.height;
    height.publish(now_at);
    if (machine.fails_reads) throw std::runtime_error{"no reply"};
    pose.publish({now_at, now_at, now_at});
    at_top.publish(machine.at_top);
    if (machine.reads++ == 0) adopt(magnet, machine.magnet);
  }

  void write() override {
    const int direction = lift.get();
    during_write();
    if (machine.fails_writes) throw std::runtime_error{"write refused"};
    machine.lift = direction;
    machine.magnet = magnet.get();
    ++machine.writes;
  }

  [[nodiscard]] bool blocks() const override { return calls_ == Calls::block; }

  // What a role does.
  void raise(Duration limit = Duration::forever()) {
    const auto running = lift.drive(+1);
    wait_until([&] { return at_top.get(); }, limit);
  }

  Input<bool> at_top{"at top"};
  Input<int> height{"height"};
  Input<Pose> pose{"pose"};
  Output<int> lift{"lift", 0};
  Output<bool> magnet{"magnet", false, troupe::OnFailure::keep_value};

  Machine machine;
  Program before_read = [] {};
  Program during_write = [] {};

 private:
  const Calls calls_;
};

}  // namespace support
