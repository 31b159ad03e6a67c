#include "plant/imperfections.hpp"

#include <algorithm>

namespace cell {
namespace {

// What one step of its motor adds to each gauge.
constexpr std::array<double, gauges.size()> gauge_steps{0.025, 0.0566, 5, 5, 0.01098};
constexpr int most_scatter = 2;

}  // namespace

// About one motor in four is as worn as it may be.
Wear::Wear(const Imperfections& imperfections)
    : dice_{imperfections.seed, 0}, is_worn_{imperfections.wear > 0} {
  for (std::size_t i = 0; i < motors.size(); ++i) {
    loss_.at(i) = imperfections.wear * std::min(dice_.between(0.2, 1.25), 1.0);
    owed_.at(i) = dice_.between(0, 0.9);
  }
}

double Wear::smooth_travel(Part motor, double steps) const {
  return steps * (1 - loss_.at(offset(motor)));
}

double Wear::stepwise_travel(Part motor) {
  double& owed = owed_.at(offset(motor));
  owed += loss_.at(offset(motor));
  if (owed < 1) return 1;
  owed -= 1;
  return 0;
}

int Wear::scatter() { return is_worn_ ? dice_.whole(-most_scatter, most_scatter) : 0; }

Sensors Distortion::apply(const Sensors& truth) {
  Sensors read = truth;
  for (std::size_t i = 0; i < gauges.size() && noise_ > 0; ++i)
    read.*gauges.at(i) += dice_.between(-noise_, noise_) * gauge_steps.at(i);
  for (std::size_t i = 0; i < switches.size() && last_truth_; ++i) {
    int& left = bounces_left_.at(i);
    if (truth.*switches.at(i) != *last_truth_.*switches.at(i)) left = bounce_;
    if (left == 0) continue;
    --left;
    read.*switches.at(i) = dice_.whole(0, 1) == 1;
  }
  last_truth_ = truth;
  return read;
}

}  // namespace cell
