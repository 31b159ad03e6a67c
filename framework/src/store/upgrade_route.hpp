#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "troupe/records.hpp"
#include "troupe/upgrade.hpp"

// A type here is the stored name of an object's, such as "queue<i32>", or of the arguments of a
// compensation, such as "<string,i32>".
namespace troupe::detail {

// Throws UsageError, beginning with `subject`, if an upgrade could never be used or never be told
// from another. It does not depend on what a store holds, so the first test of a program finds it.
void check_upgrades(const UpgradeSteps& steps, const std::string& type, const std::string& subject);

// The upgrades that lead from one type to another, in order.
class UpgradeRoute {
 public:
  // Nothing if none do.
  [[nodiscard]] static std::optional<UpgradeRoute> find(const UpgradeSteps& steps,
                                                        const std::string& from,
                                                        const std::string& to);

  // Throws whatever a conversion does. The arguments of a compensation are a record's value.
  [[nodiscard]] Record upgrade(Record record) const;

  using Change = std::function<void(Record&)>;

 private:
  [[nodiscard]] bool extend(std::vector<const UpgradeStep*> unused, const std::string& from,
                            const std::string& to);

  std::vector<Change> changes_;
};

}  // namespace troupe::detail
