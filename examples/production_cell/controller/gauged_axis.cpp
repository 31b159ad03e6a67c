#include "controller/gauged_axis.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <list>
#include <memory>
#include <sstream>

namespace cell {
namespace {

// A whole step reads as more than this, and noise as less.
constexpr double real_change = 1 - dimensions::gauge_noise - dimensions::gauge_rounding;
constexpr double on_target = 0.5;
// A worn motor loses one step in twelve at most, so never two in a row.
constexpr double steps_to_be_seen = 2;
constexpr int most_approaches = 4;

// Now and after each scan, until `is_done` says so.
template <class Step>
void at_every_scan(Machine& machine, const Step& is_done) {
  const troupe::Input<double>& clock = machine.signals.clock;
  double time = clock.get();
  while (!is_done(time)) {
    machine.await([&] { return clock.get() > time; });
    time = clock.get();
  }
}

}  // namespace

// One try at reaching a position. It runs until the gauge is on the target, waits for the axis to
// come to rest, and checks that it is still there. The motor stops when it is destroyed.
class GaugedAxis::Motion {
 public:
  Motion(GaugedAxis& axis, int target) : axis_{axis}, lag_{axis.machine_.lag} {
    const bool is_new = target != axis.target_;
    done_ = !is_new && axis.arrived_ && axis.is_at(target);
    if (done_) return;
    if (is_new || axis.arrived_) axis.set_off_from_ = axis.seen_;
    axis.target_ = target;
    axis.arrived_ = false;
  }

  // Call it at every scan. Returns true once the axis is at rest on its target.
  bool advance(double clock) {
    if (done_) return true;
    look();
    if (!rests_at_ && is_on_target()) rests_at_ = clock + lag_.of_gauge;
    if (rests_at_ && clock >= *rests_at_) check_arrival();
    set_speed(done_ || rests_at_ ? 0 : next_speed(clock));
    return done_;
  }

  [[nodiscard]] bool has_shown_life() const { return has_shown_life_; }

 private:
  void look() {
    const int seen_before = axis_.seen_;
    const double meter_before = axis_.meter_;
    axis_.look();
    time_without_progress_ += std::abs(axis_.meter_ - meter_before);
    if (axis_.seen_ == seen_before) return;
    has_shown_life_ = true;
    gives_up_at_.reset();
    if ((axis_.seen_ - seen_before) * speed_ >= 0) time_without_progress_ = 0;
  }

  [[nodiscard]] bool is_on_target() const {
    const int shown = axis_.shown_at(axis_.target_);
    if (shown == axis_.target_) return std::abs(axis_.reading_ - shown) < on_target;
    // The last step in hides in the noise, so it is driven for long enough to be sure of it. Only a
    // gauge with no noise can show that it has not been taken.
    const bool shown_to_be_short = axis_.gauge_is_exact_.value_or(false) &&
                                   std::abs(axis_.reading_ - shown) < dimensions::gauge_rounding;
    return axis_.is_where_gauge_is_blind() && !shown_to_be_short &&
           -axis_.told_since_seen_ >= dimensions::blind_push + lag_.of_gauge;
  }

  // It may have run on for too long, if the controller was held up.
  void check_arrival() {
    rests_at_.reset();
    const double error = std::abs(axis_.reading_ - axis_.shown_at(axis_.target_));
    done_ = error < on_target + (lag_.of_gauge / 2);
    if (!done_ && ++approaches_ == most_approaches) throw axis_.stall();
    axis_.arrived_ = done_;
    // Elsewhere the count stands, since the gauge may have stuck while the axis came to rest.
    if (!done_ || axis_.is_where_gauge_is_blind()) axis_.told_since_seen_ = 0;
    axis_.backing_off_ = false;
    axis_.has_stalled_ = false;
    gives_up_at_.reset();
    time_without_progress_ = 0;
  }

  [[nodiscard]] int next_speed(double clock) {
    const int forwards = axis_.target_ > axis_.reading_ ? +1 : -1;
    const bool is_blind = axis_.is_where_gauge_is_blind();
    const double sure_to_show = steps_to_be_seen + (is_blind ? dimensions::blind_push : 0);
    // The lag counts twice: once as the motor starts, and once before that is seen.
    if (time_without_progress_ >= sure_to_show + (2 * lag_.of_gauge)) throw axis_.stall();
    if (is_blind && forwards < 0) return forwards;
    const double overshoot = forwards * (axis_.seen_ + axis_.told_since_seen_ - axis_.target_);
    axis_.backing_off_ |= overshoot >= overshoot_allowed();
    if (axis_.backing_off_) return back_off(forwards, clock);
    // It waits out the lag with the motor off, which leaves a short move room for a retry.
    return time_without_progress_ >= sure_to_show ? wait_for_gauge(clock) : forwards;
  }

  // How far the count may run ahead of a healthy gauge. From rest that is the whole lag; under way,
  // the count starts from a late reading, and is itself behind the axis.
  [[nodiscard]] double overshoot_allowed() const {
    if (axis_.is_in_doubt()) return 0;
    return has_shown_life_ ? lag_.of_gauge / 2 : lag_.of_gauge;
  }

  // By the count it is there, and by the gauge it is not. A step on would overrun if the gauge is
  // stuck, so it goes back, over ground that it has covered, until the gauge changes.
  [[nodiscard]] int back_off(int forwards, double clock) {
    const double ground =
        std::max<double>(forwards * (axis_.target_ - axis_.set_off_from_), steps_to_be_seen + 1);
    const double short_by = forwards * (axis_.target_ - axis_.seen_);
    if (std::max(short_by, short_by - (forwards * axis_.told_since_seen_)) >= ground)
      return wait_for_gauge(clock);
    return -forwards;
  }

  // Stands still until what it has been told must have shown, and then gives up.
  [[nodiscard]] int wait_for_gauge(double clock) {
    if (!gives_up_at_) gives_up_at_ = clock + (2 * lag_.of_gauge);
    if (clock < *gives_up_at_) return 0;
    axis_.has_stalled_ = true;
    throw axis_.stall();
  }

  void set_speed(int speed) {
    if (speed == std::exchange(speed_, speed)) return;
    running_.reset();
    if (speed != 0) running_.emplace(axis_.machine_.run(axis_.dimensions_.motor, speed));
  }

  GaugedAxis& axis_;
  const Lag lag_;
  std::optional<troupe::Drive> running_;
  int speed_ = 0;
  double time_without_progress_ = 0;
  bool has_shown_life_ = false;
  std::optional<double> rests_at_;
  std::optional<double> gives_up_at_;
  int approaches_ = 0;
  bool done_ = false;
};

void GaugedAxis::find_itself() {
  meter_ = machine_.signals.run_meter(dimensions_.motor).get();
  reading_ = read_gauge();
  seen_ = static_cast<int>(std::lround(reading_));
  target_ = seen_;
  set_off_from_ = seen_;
}

void GaugedAxis::move_together(const std::vector<Goal>& goals) {
  for (const Goal& goal : goals) goal.axis->prove_position();
  std::list<Motion> motions;
  for (const Goal& goal : goals) motions.emplace_back(*goal.axis, goal.position);
  at_every_scan(goals.front().axis->machine_, [&](double clock) {
    bool all_there = true;
    for (Motion& motion : motions) all_there &= motion.advance(clock);
    return all_there;
  });
}

void GaugedAxis::prove_position() {
  look();
  if (!is_in_doubt()) return;
  const auto motion = std::make_unique<Motion>(*this, target_);
  at_every_scan(machine_,
                [&](double clock) { return motion->advance(clock) || motion->has_shown_life(); });
}

bool GaugedAxis::is_at(int position) {
  look();
  const double error = std::abs(reading_ - shown_at(position));
  return !is_in_doubt() && error < on_target + machine_.lag.of_gauge;
}

bool GaugedAxis::is_where_gauge_is_blind() const {
  return dimensions_.least_shown && seen_ <= *dimensions_.least_shown;
}

bool GaugedAxis::is_in_doubt() const {
  return backing_off_ || has_stalled_ ||
         std::abs(told_since_seen_) > on_target + (2 * machine_.lag.of_gauge);
}

void GaugedAxis::look() {
  const double meter = machine_.signals.run_meter(dimensions_.motor).get();
  reading_ = read_gauge();
  told_since_seen_ += meter - std::exchange(meter_, meter);
  if (std::lround(reading_) > dimensions_.least_shown.value_or(std::numeric_limits<int>::min())) {
    const bool is_whole = std::abs(reading_ - std::round(reading_)) < dimensions::gauge_rounding;
    gauge_is_exact_ = gauge_is_exact_.value_or(true) && is_whole;
  }
  if (std::abs(reading_ - seen_) < real_change) return;
  seen_ = static_cast<int>(std::lround(reading_));
  told_since_seen_ = 0;
  backing_off_ = false;
  has_stalled_ = false;
}

double GaugedAxis::read_gauge() const {
  const double value = machine_.signals.gauge(dimensions_.gauge).get();
  const double margin = (dimensions_.most_reading - dimensions_.least_reading) / 10;
  if (value >= dimensions_.least_reading - margin && value <= dimensions_.most_reading + margin)
    return (value - dimensions_.origin) / dimensions_.per_step;
  std::ostringstream what;
  what << "the gauge of " << dimensions_.label.name << " reads " << value << ", which is not from "
       << dimensions_.least_reading << " to " << dimensions_.most_reading;
  throw Stall{dimensions_.label.device, what.str(), {dimensions_.gauge}};
}

int GaugedAxis::shown_at(int position) const {
  return std::max(position, dimensions_.least_shown.value_or(position));
}

Stall GaugedAxis::stall() const {
  return {dimensions_.label.device,
          std::string{dimensions_.label.name} + " is not seen to move as told",
          {dimensions_.motor, dimensions_.gauge}};
}

}  // namespace cell
