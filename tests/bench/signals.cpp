// A scan whose players copy each input that changes to an output, beside doing that by hand.

#include <benchmark/benchmark.h>

#include <algorithm>
#include <condition_variable>
#include <mutex>
#include <thread>
#include <troupe/troupe.hpp>

#include "comparison.hpp"
#include "support/rack.hpp"

namespace bench {
namespace {

using support::ProcessImage;
using support::Rack;

// Each channel has an input and an output, so that makes 1,000 signals, of which 1% change.
constexpr std::size_t full_rack = 500;
constexpr std::size_t changes_in_full_rack = full_rack / 100;

// A scan of a rack, and one worker with a player for each channel.
class FollowedRack {
 public:
  explicit FollowedRack(std::size_t channels) : rack_{channels} {
    for (std::size_t channel = 0; channel < channels; ++channel)
      runtime_.spawn("follower", [this, channel] { rack_.follow(channel); });
    runtime_.wait_until_idle();
  }

  // From the change of the inputs until their outputs are written.
  void scan(std::size_t changes) {
    ProcessImage& image = rack_.image;
    image.change(changes);
    scan_.step();
    require(image.outputs[image.last_changed] == image.inputs[image.last_changed],
            "an output has missed its scan");
  }

  void on_the_worker(const std::function<void()>& body) { runtime_.spawn("scan", body).join(); }

 private:
  Rack rack_;
  troupe::Scan scan_{rack_, support::generous_limits};
  troupe::Runtime runtime_;
};

Seconds scan_full_rack(std::int64_t count) {
  FollowedRack rack{full_rack};
  Seconds taken{};
  rack.on_the_worker([&] {
    taken = time([&] {
      for (std::int64_t i = 0; i < count; ++i) rack.scan(changes_in_full_rack);
    });
  });
  return taken;
}

// Reads every input, acts on those that have changed, and writes every output.
Seconds array_loop(std::int64_t count) {
  ProcessImage image{full_rack};
  std::vector<int> inputs(full_rack);
  std::vector<int> outputs(full_rack);
  const Seconds taken = time([&] {
    for (std::int64_t i = 0; i < count; ++i) {
      image.change(changes_in_full_rack);
      benchmark::ClobberMemory();
      for (std::size_t channel = 0; channel < full_rack; ++channel) {
        if (image.inputs[channel] == inputs[channel]) continue;
        inputs[channel] = image.inputs[channel];
        outputs[channel] = inputs[channel];
      }
      std::ranges::copy(outputs, image.outputs.begin());
      benchmark::DoNotOptimize(image.outputs.data());
      benchmark::ClobberMemory();
    }
  });
  require(image.outputs == image.inputs, "an output has missed its loop");
  return taken;
}

// One input and one output. The scan has one thread and the player another, as their peers do.
Seconds edge_through_scan(std::int64_t count) {
  FollowedRack rack{1};
  return time([&] {
    for (std::int64_t i = 0; i < count; ++i) rack.scan(1);
  });
}

Seconds edge_through_condition(std::int64_t count) {
  std::mutex mutex;
  std::condition_variable input_changed;
  std::condition_variable output_set;
  std::int64_t input = 0;
  std::int64_t output = 0;
  const std::jthread follower{[&] {
    for (std::int64_t edge = 1; edge <= count; ++edge) {
      std::unique_lock guard{mutex};
      input_changed.wait(guard, [&] { return input == edge; });
      output = input;
      guard.unlock();
      output_set.notify_one();
    }
  }};
  return time([&] {
    for (std::int64_t edge = 1; edge <= count; ++edge) {
      std::unique_lock guard{mutex};
      input = edge;
      guard.unlock();
      input_changed.notify_one();
      guard.lock();
      output_set.wait(guard, [&] { return output == edge; });
    }
  });
}

}  // namespace

std::vector<Comparison> signal_comparisons() {
  return {
      {"scan_vs_array_loop", scan_full_rack, array_loop, 10'000},
      {"edge_to_output_vs_condition_variable", edge_through_scan, edge_through_condition, 3000}};
}

// In a full rack, from the start of the scan that sees an edge. The wait for that scan comes on
// top.
Figures edge_latency_figures() {
  FollowedRack rack{full_rack};
  std::vector<double> samples(50'000);
  const auto take_samples = [&] {
    for (double& sample : samples)
      sample = time([&] { rack.scan(changes_in_full_rack); }).count() * 1e6;
  };
  Figures figures;
  rack.on_the_worker(take_samples);
  add_percentiles(figures, "edge_to_output_one_worker", samples);
  take_samples();
  add_percentiles(figures, "edge_to_output_two_threads", samples);
  return figures;
}

}  // namespace bench
