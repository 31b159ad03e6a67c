#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <troupe/cluster.hpp>
#include <troupe/sysl/specification.hpp>
#include <vector>

// Each command prints its result and returns its exit status, or throws BadInput.
namespace cli {

struct Arguments {
  std::string file;
  std::vector<std::string> more_files;
  std::string destination;
  bool json = false;

  std::string replay;
  std::optional<std::uint64_t> seed;
  std::string trace;
  std::string report;
  std::string chrome;

  std::uint64_t schedules = 200'000;
  std::uint64_t max_steps = 100'000;
  std::size_t threads = 0;  // One for each core.

  bool built_in = false;
  bool strict = false;

  troupe::sysl::CheckOptions bounds;
  troupe::cluster::Access access;
  std::string node;

  std::string url;
  bool watch = false;
};

[[nodiscard]] int run_scenario(const Arguments& arguments);
[[nodiscard]] int explore_scenario(const Arguments& arguments);
[[nodiscard]] int print_matrix(const Arguments& arguments);
[[nodiscard]] int check_trace(const Arguments& arguments);
[[nodiscard]] int report_trace(const Arguments& arguments);
[[nodiscard]] int inspect_store(const Arguments& arguments);
[[nodiscard]] int verify_store(const Arguments& arguments);
[[nodiscard]] int backup_store(const Arguments& arguments);
[[nodiscard]] int restore_store(const Arguments& arguments);
[[nodiscard]] int salvage_store(const Arguments& arguments);
[[nodiscard]] int show_status(const Arguments& arguments);
[[nodiscard]] int show_cluster(const Arguments& arguments);
[[nodiscard]] int retire_node(const Arguments& arguments);

[[nodiscard]] int check_specification(const Arguments& arguments);
[[nodiscard]] int explain_specification(const Arguments& arguments);

}  // namespace cli
