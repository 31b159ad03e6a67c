#pragma once

#include <cstdint>
#include <ostream>

#include "production.hpp"

namespace cell {

void print_summary(std::ostream& out, const Report& report);
void print_json(std::ostream& out, const Report& report);

// Shows how far a job has got, on stderr: a bar on a terminal, and otherwise ten lines.
class Progress {
 public:
  Progress(std::string verb, std::int64_t total);
  ~Progress();
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;

  void show(std::int64_t done);

 private:
  std::string verb_;
  std::int64_t total_;
  bool terminal_;
  std::int64_t shown_ = 0;
};

}  // namespace cell
