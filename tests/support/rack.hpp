#pragma once

#include <cstddef>
#include <deque>
#include <string>
#include <troupe/io.hpp>
#include <vector>

namespace support {

// The memory that a field bus maps: an input and an output for each channel.
struct ProcessImage {
  explicit ProcessImage(std::size_t channels) : inputs(channels), outputs(channels) {}

  // Changes the next `count` inputs, going round them all in strides that defeat a prefetcher.
  void change(std::size_t count) {
    constexpr std::size_t stride = 37;
    for (std::size_t i = 0; i < count; ++i) {
      last_changed = (last_changed + stride) % inputs.size();
      ++inputs[last_changed];
    }
  }

  std::vector<int> inputs;
  std::vector<int> outputs;
  std::size_t last_changed = 0;
};

// A driver of many like channels, for measuring a scan.
class Rack final : public troupe::Driver {
 public:
  explicit Rack(std::size_t channels, bool may_block = false)
      : Driver{"rack"}, image{channels}, may_block_{may_block} {
    for (std::size_t channel = 0; channel < channels; ++channel) {
      serve(inputs.emplace_back("input " + std::to_string(channel)));
      serve(outputs.emplace_back("output " + std::to_string(channel)));
    }
  }

  void read() override {
    auto value = image.inputs.cbegin();
    for (troupe::Input<int>& input : inputs) input.publish(*value++);
  }
  void write() override {
    auto value = image.outputs.begin();
    for (const troupe::Output<int>& output : outputs) *value++ = output.get();
  }
  [[nodiscard]] bool blocks() const override { return may_block_; }

  // Keeps a channel's output equal to its input, until the caller is interrupted.
  [[noreturn]] void follow(std::size_t channel) {
    const troupe::Input<int>& input = inputs[channel];
    troupe::Output<int>& output = outputs[channel];
    for (int last = 0;;) {
      troupe::wait_until([&] { return input.get() != last; });
      last = input.get();
      output.set(last);
    }
  }

  ProcessImage image;
  std::deque<troupe::Input<int>> inputs;
  std::deque<troupe::Output<int>> outputs;

 private:
  const bool may_block_;
};

// A scan that keeps its timers, and that a busy computer can neither overrun nor stall.
inline constexpr troupe::ScanOptions generous_limits{.budget = std::chrono::hours{1},
                                                     .stall_limit = std::chrono::hours{1}};

}  // namespace support
