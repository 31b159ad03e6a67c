#include "command/summary.hpp"

#include <unistd.h>

#include <iomanip>
#include <iostream>
#include <nlohmann/json.hpp>
#include <utility>

#include "text/wording.hpp"

namespace cell {

void print_summary(std::ostream& out, const Report& report) {
  out << "forged          " << report.forged << "\nsteps           " << report.steps << '\n';
  if (report.steps_per_blank) {
    out << "steady pace     " << std::fixed << std::setprecision(1) << *report.steps_per_blank
        << " steps a blank\n";
  }
  out << "blanks in loop  " << report.blanks_in_loop << '\n';
  if (report.retries > 0) out << "retries         " << report.retries << '\n';
  for (const std::string& press : report.out_of_service) out << "out of service  " << press << '\n';
  if (report.alarm) {
    out << "SAFE STOP       " << troupe::text::printable(alarm_text(*report.alarm))
        << "\nledger          ";
    std::vector<std::string> places;
    for (const auto& [place, blanks] : report.ledger) {
      places.push_back(place + ":");
      for (const int blank : blanks) places.back() += " " + std::to_string(blank);
    }
    out << troupe::text::joined(places, "; ") << '\n';
  }
  out << "violations      " << report.violations.size() << '\n';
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
                              {"errors", nlohmann::json::array()},
                              {"retries", report.retries},
                              {"out_of_service", report.out_of_service},
                              {"ledger", report.ledger},
                              {"alarm", nullptr}};
  if (report.alarm) {
    json["alarm"] = {{"message", report.alarm->what}, {"suspects", nlohmann::json::array()}};
    for (const Part part : report.alarm->suspects)
      json["alarm"]["suspects"].push_back(to_string(part));
  }
  if (report.steps_per_blank) json["steps_per_blank"] = *report.steps_per_blank;
  for (const Violation& violation : report.violations) {
    json["errors"].push_back({{"code", violation.code}, {"message", violation.what}});
  }
  if (!report.plant_error.empty()) json["plant_error"] = report.plant_error;
  out << json.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace) << '\n';
}

Progress::Progress(std::string verb, std::int64_t total)
    : verb_{std::move(verb)}, total_{total}, terminal_{isatty(STDERR_FILENO) == 1} {}

Progress::~Progress() {
  if (terminal_ && shown_ > 0) std::cerr << "\r\x1b[K";
}

void Progress::show(std::int64_t done) {
  const std::int64_t marks = terminal_ ? 40 : 10;
  const std::int64_t before = std::exchange(shown_, done);
  const auto filled = static_cast<std::size_t>(done * marks / total_);
  const auto count = [&] { return std::to_string(done) + " of " + std::to_string(total_); };
  if (terminal_ && done != before) {
    std::string bar(filled, '#');
    bar.resize(static_cast<std::size_t>(marks), '.');
    std::cerr << "\r[" + bar + "] " + count();
  } else if (std::cmp_greater(filled, before * marks / total_)) {
    std::cerr << verb_ + " " + count() + '\n';
  }
}

}  // namespace cell
