#include "bottling_line/plant.hpp"

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

namespace bottling {
namespace {

using namespace std::chrono_literals;

// Lengths are in millimetres, volumes in millilitres, and speeds in those a second.
namespace plant {
constexpr auto tick = 20ms;
constexpr double seconds_per_tick = 0.02;
constexpr int most_ticks_late = 2;
constexpr auto longest_silence = 100ms;  // Then its motors and valves stop by themselves.
constexpr auto time_to_stop_for_door = 200ms;
constexpr auto time_between_crates = 200ms;
constexpr auto shortest_rinse = 200ms;
constexpr double worst_health = 0.85;

constexpr double belt_speed = 400;
constexpr double barrier_width = 120;
constexpr double barrier_pitch = 200;  // The first is at 0.
constexpr double end_of_belt = 600;
constexpr double strokes_per_second = 7;
constexpr double flow = 700;
constexpr double least_fill = 490;
constexpr double brim = 660;
constexpr double weighing_noise = 3;
constexpr double traverse_speed = 600;
constexpr std::array<double, line_count> line_positions{-200, 200};
constexpr double capper_reach = 90;  // How far it may be off its place.
constexpr double end_stop = 330;
constexpr double position_noise = 2;
}  // namespace plant

void stroke(double& cylinder, bool out) {
  const double step = plant::strokes_per_second * plant::seconds_per_tick;
  cylinder = std::clamp(cylinder + (out ? step : -step), 0.0, 1.0);
}

Stroke stroke_of(double cylinder) {
  if (cylinder <= 0) return Stroke::in;
  return cylinder >= 1 ? Stroke::out : Stroke::between;
}

Barrier barrier_at(double millimetres) {
  const int index = static_cast<int>(millimetres / plant::barrier_pitch);
  if (millimetres - (index * plant::barrier_pitch) > plant::barrier_width) return Barrier::none;
  return static_cast<Barrier>(index + 1);
}

}  // namespace

Plant::Plant(std::size_t valves, int crates_per_rinse, std::uint64_t seed)
    : valves_{valves},
      crates_per_rinse_{crates_per_rinse},
      random_{seed},
      delay_{plant::tick * std::uniform_int_distribution{0, plant::most_ticks_late}(random_)} {
  std::uniform_real_distribution health{plant::worst_health, 1.0};
  traverse_health_ = health(random_);
  for (Line& line : lines_) {
    line.belt_health = health(random_);
    for (double& valve : line.valve_health) valve = health(random_);
  }
}

Readings Plant::read(Time time) {
  const std::lock_guard lock{mutex_};
  run_until(time);
  const auto noise = [this](double most) {
    return std::uniform_real_distribution{-most, most}(random_);
  };
  Readings readings{.lines = {},
                    .capper_millimetres = capper_millimetres_ + noise(plant::position_noise),
                    .head = stroke_of(head_),
                    .caps_tight = caps_tight_,
                    .door_open = conditions_.door_open};
  for (std::size_t index = 0; index < line_count; ++index) {
    const Line& line = lines_.at(index);
    Readings::Line& seen = readings.lines.at(index);
    seen.nozzles = stroke_of(line.nozzles);
    seen.gate = stroke_of(line.gate);
    seen.crates_out = line.crates_out;
    if (!line.crate) continue;
    seen.crate = barrier_at(line.crate->millimetres);
    for (std::size_t valve = 0; seen.crate == Barrier::filler && valve < valves_; ++valve)
      seen.millilitres.at(valve) = line.crate->millilitres.at(valve) + noise(plant::weighing_noise);
  }
  return readings;
}

void Plant::write(Time time, const Commands& commands) {
  const std::lock_guard lock{mutex_};
  run_until(time);
  last_write_ = time;
  on_their_way_.emplace_back(time + delay_, commands);
}

Conditions Plant::conditions() const {
  const std::lock_guard lock{mutex_};
  return conditions_;
}

void Plant::set(const Conditions& conditions) {
  const std::lock_guard lock{mutex_};
  conditions_ = conditions;
}

PlantRecord Plant::record() const {
  const std::lock_guard lock{mutex_};
  PlantRecord record = record_;
  for (const Line& line : lines_) {
    if (line.crate && barrier_at(line.crate->millimetres) != Barrier::infeed)
      record.bottles_in_work += static_cast<int>(valves_);
  }
  return record;
}

void Plant::run_until(Time time) {
  if (!std::exchange(has_started_, true)) time_ = time;
  for (; time_ + plant::tick <= time; time_ += plant::tick) tick();
}

void Plant::tick() {
  const Commands before = commands_;
  take_commands();
  check_door(before);
  for (std::size_t index = 0; index < line_count; ++index) {
    move_belt(index);
    fill(index);
    stroke(lines_.at(index).gate, commands_.lines.at(index).gate_out);
  }
  move_capper();
}

void Plant::take_commands() {
  for (; !on_their_way_.empty() && on_their_way_.front().first <= time_; on_their_way_.pop_front())
    commands_ = on_their_way_.front().second;
  if (time_ - last_write_ < plant::longest_silence) return;
  commands_.traverse = 0;
  commands_.rinse = false;
  for (Commands::Line& line : commands_.lines) {
    line.belt = false;
    line.valves.reset();
  }
}

// A cylinder may finish the stroke that it has begun. The time counts only while the controller is
// in touch, since otherwise the plant has stopped by itself.
void Plant::check_door(const Commands& before) {
  if (!conditions_.door_open) door_open_for_ = 0s;
  if (conditions_.door_open && time_ - last_write_ < plant::longest_silence)
    door_open_for_ += plant::tick;
  bool moves = commands_.traverse != 0 || commands_.rinse || commands_.head_out != before.head_out;
  for (std::size_t index = 0; index < line_count; ++index) {
    const Commands::Line& line = commands_.lines.at(index);
    const Commands::Line& earlier = before.lines.at(index);
    moves |= line.belt || line.valves.any();
    moves |= line.nozzles_out != earlier.nozzles_out || line.gate_out != earlier.gate_out;
  }
  require(!moves || door_open_for_ <= plant::time_to_stop_for_door, "it moves with its door open");
}

void Plant::move_belt(std::size_t index) {
  Line& line = lines_.at(index);
  if (!line.crate && time_ - line.empty_since >= plant::time_between_crates) line.crate = Crate{};
  if (!commands_.lines.at(index).belt) return;
  require(line.nozzles <= 0, "a belt runs with the nozzles in its bottles");
  require(head_ <= 0 || line_under_capper() != index, "a belt runs under the capper's head");
  if (!line.crate || conditions_.lines.at(index).belt_jammed) return;
  line.crate->millimetres += plant::belt_speed * line.belt_health * plant::seconds_per_tick;
  if (line.crate->millimetres < plant::end_of_belt) return;
  discharge(*line.crate, stroke_of(line.gate));
  line.crate.reset();
  line.empty_since = time_;
  ++line.crates_out;
}

void Plant::discharge(const Crate& crate, Stroke gate) {
  const auto is_full = [](double volume) { return volume >= plant::least_fill; };
  const bool is_good =
      crate.is_capped && std::ranges::all_of(std::span{crate.millilitres}.first(valves_), is_full);
  require(gate != Stroke::between, "a crate hits the reject gate");
  require(is_good || gate == Stroke::out, "a crate that is not full and capped leaves as good");
  (gate == Stroke::out ? record_.rejected_bottles : record_.good_bottles) +=
      static_cast<int>(valves_);
}

void Plant::fill(std::size_t index) {
  Line& line = lines_.at(index);
  const Commands::Line& commands = commands_.lines.at(index);
  stroke(line.nozzles, commands.nozzles_out);
  const bool has_bottles = line.crate && barrier_at(line.crate->millimetres) == Barrier::filler;
  require(line.nozzles <= 0 || has_bottles, "the nozzles come down where there are no bottles");
  require(commands.valves.none() || line.nozzles >= 1, "a valve is open with its nozzle up");
  if (!line.crate || !has_bottles) return;
  const std::size_t flowing = conditions_.lines.at(index).valve_clogged ? valves_ - 1 : valves_;
  for (std::size_t valve = 0; valve < flowing; ++valve) {
    if (!commands.valves[valve]) continue;
    double& volume = line.crate->millilitres.at(valve);
    volume += plant::flow * line.valve_health.at(valve) * plant::seconds_per_tick;
    require(volume <= plant::brim, "a bottle overflows");
  }
}

void Plant::move_capper() {
  capper_millimetres_ +=
      commands_.traverse * plant::traverse_speed * traverse_health_ * plant::seconds_per_tick;
  stroke(head_, commands_.head_out);
  require(commands_.traverse == 0 || head_ <= 0, "the capper travels with its head down");
  require(std::abs(capper_millimetres_) < plant::end_stop, "the capper hits its end stop");
  if (commands_.rinse) {
    require(std::abs(capper_millimetres_) <= plant::capper_reach, "the rinse misses its basin");
    rinsed_for_ += plant::tick;
    if (rinsed_for_ >= plant::shortest_rinse) crates_since_rinse_ = 0;
  }
  caps_tight_ = false;
  if (head_ <= 0) return;
  const std::optional<std::size_t> line = line_under_capper();
  std::optional<Crate> none;
  std::optional<Crate>& crate = line ? lines_.at(*line).crate : none;
  if (!crate || barrier_at(crate->millimetres) != Barrier::capper)
    return require(false, "the capper's head comes down where there are no bottles");
  if (head_ < 1 || conditions_.out_of_caps) return;
  caps_tight_ = true;
  if (std::exchange(crate->is_capped, true)) return;
  rinsed_for_ = 0s;
  ++crates_since_rinse_;
  // One more is allowed for a crate whose capping was stopped before it was counted.
  require(crates_since_rinse_ <= crates_per_rinse_ + 1, "the capper has not been rinsed in time");
}

std::optional<std::size_t> Plant::line_under_capper() const {
  for (std::size_t index = 0; index < line_count; ++index) {
    if (std::abs(capper_millimetres_ - plant::line_positions.at(index)) <= plant::capper_reach)
      return index;
  }
  return std::nullopt;
}

void Plant::require(bool condition, const char* otherwise) {
  if (!condition && std::ranges::count(record_.violations, otherwise) == 0)
    record_.violations.emplace_back(otherwise);
}

}  // namespace bottling
