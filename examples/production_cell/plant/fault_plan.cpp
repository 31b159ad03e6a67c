#include "plant/fault_plan.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>

#include "text/wording.hpp"

namespace cell {

using troupe::text::in_quotes;

std::string Fault::text() const {
  return std::string{to_string(part)} + "@" + std::to_string(step) +
         (length ? "+" + std::to_string(*length) : "");
}

std::vector<Part> parts_of_cell(std::size_t presses) {
  std::vector<Part> parts;
  for (std::size_t i = 0; i < part_count; ++i) {
    if (presses == 2 || !to_string(static_cast<Part>(i)).starts_with("press2"))
      parts.push_back(static_cast<Part>(i));
  }
  return parts;
}

std::string_view effect_of(Part part) {
  if (part < Part::press_bottom) return "the motor is dead";
  if (part < Part::arm1_magnet) return "the sensor is stuck at the value that it had";
  return part < Part::feed_jam ? "the magnet loses its blank" : "a blank is stuck on the belt";
}

Part part_named(std::string_view name, std::size_t presses) {
  std::string plain{name};
  for (char& letter : plain)
    letter =
        letter == '_' ? '-' : static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  std::vector<std::string> all;
  std::vector<std::string> alike;
  const std::string start = plain.substr(0, std::min<std::size_t>(plain.find('-'), 4));
  for (const Part part : parts_of_cell(presses)) {
    if (to_string(part) == plain) return part;
    all.emplace_back(to_string(part));
    if (!start.empty() && all.back().starts_with(start)) alike.push_back(all.back());
  }
  if (presses == 1 && plain.starts_with("press2"))
    throw std::invalid_argument{in_quotes(name) + " needs --presses 2"};
  throw std::invalid_argument{
      in_quotes(name) + " is not a fault; " +
      troupe::text::suggest(plain, alike.empty() ? all : alike) +
      (alike.size() > 1 ? " Near matches: " + troupe::text::joined(alike) + "." : "") +
      " --list-faults shows them all"};
}

Fault parse_fault(std::string_view text, std::size_t presses) {
  const std::size_t at = std::min(text.find('@'), text.size());
  Fault fault{part_named(text.substr(0, at), presses)};
  const char* next = text.data() + at;
  const auto number_after = [&](char mark) -> std::optional<std::int64_t> {
    std::int32_t number = 0;
    if (next == text.end() || *next != mark) return std::nullopt;
    const auto [end, error] = std::from_chars(next + 1, text.end(), number);
    if (error != std::errc{} || number < 0) return std::nullopt;
    next = end;
    return number;
  };
  const std::optional<std::int64_t> step = number_after('@');
  fault.step = step.value_or(0);
  fault.length = number_after('+');
  if (step && next == text.end() && fault.length != 0) return fault;
  throw std::invalid_argument{
      in_quotes(text) +
      " is not NAME@STEP for a permanent fault, or NAME@STEP+LENGTH for a transient one"};
}

void FaultPlan::randomise(double rate, std::uint64_t seed, std::size_t presses) {
  rate_ = rate;
  random_.seed(seed);
  parts_ = parts_of_cell(presses);
}

bool FaultPlan::is_due(Part part) const {
  return std::ranges::any_of(
      faults_, [&](const Fault& fault) { return fault.part == part && fault.step <= step_ + 1; });
}

void FaultPlan::repair() {
  std::erase_if(faults_, [&](const Fault& fault) { return fault.step <= step_ + 1; });
  faulty_ = {};
}

void FaultPlan::advance() {
  ++step_;
  if (rate_ > 0 && std::ldexp(static_cast<double>(random_() >> 11U), -53) < rate_) {
    Fault& fault = faults_.emplace_back(Fault{parts_[random_() % parts_.size()], step_});
    if (random_() % 10 != 0)
      fault.length = 1 + static_cast<std::int64_t>(random_() % longest_random);
  }
  std::erase_if(faults_, [&](const Fault& fault) {
    return fault.length && fault.step + *fault.length <= step_;
  });
  faulty_ = {};
  for (const Fault& fault : faults_) faulty_.at(offset(fault.part)) |= fault.step <= step_;
}

}  // namespace cell
