#pragma once

#include <map>
#include <memory>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "troupe/observer.hpp"
#include "troupe/testing/explore.hpp"

namespace troupe::detail {

// Which handlers the executions have reached, and which exceptions they have raised together.
class Coverage {
 public:
  void note(const Event& event);
  void end_execution() noexcept {
    raised_.clear();
    latest_outline_.reset();
  }

  void add(const Coverage& other);

  // By the name of the interaction.
  [[nodiscard]] std::vector<testing::Unreached> unreached() const;

 private:
  // An interaction is made afresh in each execution, so it is known by all the names in it.
  using Identity = std::vector<std::string>;
  struct Reached {
    std::shared_ptr<const Outline> outline;
    std::set<std::size_t> stages;
    std::set<std::string, std::less<>> exceptions;
    std::set<std::pair<std::string, std::string>> pairs;  // The lesser name first.
  };

  [[nodiscard]] Reached& reached_in(const Outline& outline);
  void note_raise(const Event& event);
  static void list_pairs(const Reached& reached, testing::Unreached& missed);

  std::map<Identity, Reached> interactions_;
  std::shared_ptr<const Outline> latest_outline_;  // That was looked up, and what was found.
  Reached* latest_ = nullptr;
  std::multimap<std::uint64_t, std::string> raised_;  // By run: those not yet resolved.
};

// A few lines, each of which begins with a line break.
[[nodiscard]] std::string describe(const std::vector<testing::Unreached>& unreached);

}  // namespace troupe::detail
