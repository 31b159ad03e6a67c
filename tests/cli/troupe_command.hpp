#pragma once

#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include "support/process.hpp"
#include "support/scratch.hpp"

namespace support {

inline Process::Result troupe_command(std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(), PROGRAMS "/troupe");
  return run_program(arguments);
}

inline nlohmann::json troupe_json(std::vector<std::string> arguments, int status = 0) {
  arguments.emplace_back("--json");
  const Process::Result result = troupe_command(arguments);
  EXPECT_EQ(result.status, status) << result.err;
  return nlohmann::json::parse(result.out);
}

inline std::string example(const std::string& name) {
  return CHECKOUT "/examples/scenarios/" + name + ".yaml";
}

}  // namespace support
