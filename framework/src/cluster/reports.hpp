#pragma once

#include <map>
#include <vector>

#include "cluster/replica.hpp"
#include "interaction/raising.hpp"

namespace troupe::cluster::detail {

// Turns the exceptions of one top-level run into what travels, and back. Those that were raised on
// this node come back as themselves.
class Reports {
 public:
  explicit Reports(std::string own_node) : node_{std::move(own_node)} {}

  [[nodiscard]] Report report(const Raised& raised);
  [[nodiscard]] Raise raise(const Script& script, const Raising& raising);

  [[nodiscard]] Raised raised(const Report& report) const;
  [[nodiscard]] std::vector<Raising> raisings(const Script& script,
                                              const std::vector<Raise>& raises) const;

 private:
  [[nodiscard]] std::vector<Report> report_all(std::span<const Raised> all);
  [[nodiscard]] std::shared_ptr<const Ending> signal_of(const Script& script,
                                                        const Raise& raise) const;

  std::string node_;
  std::vector<std::exception_ptr> own_;
};

}  // namespace troupe::cluster::detail
