#include "summary.hpp"

#include <unistd.h>

#include <iomanip>
#include <iostream>
#include <nlohmann/json.hpp>
#include <utility>

namespace cell {

void print_summary(std::ostream& out, const Report& report) {
  out << "forged          " << report.forged << "\nsteps           " << report.steps << '\n';
  if (report.steps_per_blank) {
    out << "steady pace     " << std::fixed << std::setprecision(1) << *report.steps_per_blank
        << " steps a blank\n";
  }
  out << "blanks in loop  " << report.blanks_in_loop << "\nviolations      "
      << report.violations.size() << '\n';
  for (const Violation& violation : report.violations) {
    out << "  " << violation.what;
    if (violation.code != 0) out << " (error " << violation.code << ')';
    out << '\n';
  }
}

void print_json(std::ostream& out, const Report& report) {
  nlohmann::ordered_json json{{"version", 1},
                              {"forged", report.forged},
                              {"steps", report.steps},
                              {"steps_per_blank", nullptr},
                              {"blanks_in_loop", report.blanks_in_loop},
                              {"violations", report.violations.size()},
                              {"errors", nlohmann::json::array()}};
  if (report.steps_per_blank) json["steps_per_blank"] = *report.steps_per_blank;
  for (const Violation& violation : report.violations) {
    json["errors"].push_back({{"code", violation.code}, {"message", violation.what}});
  }
  if (!report.plant_error.empty()) json["plant_error"] = report.plant_error;
  out << json << '\n';
}

Progress::Progress(std::int64_t total) : total_{total}, terminal_{isatty(STDERR_FILENO) == 1} {}

Progress::~Progress() {
  if (terminal_ && shown_ > 0) std::cerr << "\r\x1b[K";
}

void Progress::show(std::int64_t forged) {
  const std::int64_t marks = terminal_ ? 40 : 10;
  const std::int64_t before = std::exchange(shown_, forged);
  const auto filled = static_cast<std::size_t>(forged * marks / total_);
  const auto count = [&] { return std::to_string(forged) + " of " + std::to_string(total_); };
  if (terminal_ && forged != before) {
    std::string bar(filled, '#');
    bar.resize(static_cast<std::size_t>(marks), '.');
    std::cerr << "\r[" + bar + "] " + count();
  } else if (std::cmp_greater(filled, before * marks / total_)) {
    std::cerr << "forged " + count() + '\n';
  }
}

}  // namespace cell
