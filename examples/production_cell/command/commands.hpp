#pragma once

#include <csignal>
#include <optional>
#include <string>
#include <troupe/cluster.hpp>
#include <vector>

#include "campaign.hpp"
#include "production.hpp"

// Each command returns its exit status, or throws on bad input.
namespace cell {

struct Options {
  Order order;
  bool json = false;

  std::string plant = "builtin";
  double reply_timeout = 5;
  std::vector<std::string> faults;
  double fault_rate = 0;
  std::uint64_t seed = 0;
  bool free_running = false;
  double time_scale = 1;
  Imperfections imperfections;

  std::string state;
  bool repaired = false;
  std::string trace;
  std::string report;
  std::optional<std::string> serve;

  std::string listen = "127.0.0.1:1502";
  std::optional<double> silence;

  CampaignPlan campaign;

  std::string side;
  troupe::cluster::Access cluster{{}, "cell"};
};

// The number of the signal that has asked the program to end, or 0.
extern volatile std::sig_atomic_t caught_signal;

[[nodiscard]] int run_cell(Options options);
[[nodiscard]] int run_node(Options options);
[[nodiscard]] int serve_plant(const Options& options);
[[nodiscard]] int list_faults(const Options& options);
[[nodiscard]] int run_campaign(const Options& options);

}  // namespace cell
