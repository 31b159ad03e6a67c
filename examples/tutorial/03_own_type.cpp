// A shared type of your own, whose operations commute: the highest temperature that any committed
// transaction has reported. Reporters never wait for each other.
#include <algorithm>
#include <iostream>
#include <map>
#include <optional>
#include <set>
#include <troupe/troupe.hpp>

namespace {

using troupe::TransactionId;

class Peak final : public troupe::Subatomic {
 public:
  Peak() : Subatomic{"peak"} {}
  ~Peak() override { retire(); }
  Peak(const Peak&) = delete;
  Peak& operator=(const Peak&) = delete;

  // Waits for other transactions that have read it.
  void report(int degrees) {
    when([&](const TransactionId& self) { return Readiness::unless(strangers_in(readers_, self)); },
         [&](const TransactionId& self) { note(self, degrees); });
  }

  // Waits for other transactions that have reported.
  [[nodiscard]] int value() const {
    return when(
        [&](const TransactionId& self) {
          return Readiness::unless(strangers_in(reporters_, self));
        },
        [&](const TransactionId& self) {
          readers_.insert(self);
          int peak = committed_;
          for (const auto& [reporter, degrees] : reports_) peak = std::max(peak, degrees);
          return peak;
        });
  }

 private:
  static std::vector<TransactionId> strangers_in(const std::set<TransactionId>& others,
                                                 const TransactionId& self) {
    std::vector<TransactionId> strangers;
    for (const TransactionId& other : others) {
      if (!other.encloses(self)) strangers.push_back(other);
    }
    return strangers;
  }

  void note(const TransactionId& reporter, int degrees) {
    reporters_.insert(reporter);
    int& highest = reports_.try_emplace(reporter, degrees).first->second;
    highest = std::max(highest, degrees);
  }

  // Returns the transaction's report, if it made one.
  std::optional<int> end(const TransactionId& transaction,
                         const std::optional<TransactionId>& heir) {
    if (readers_.erase(transaction) > 0 && heir) readers_.insert(*heir);
    reporters_.erase(transaction);
    const auto report = reports_.extract(transaction);
    return report ? std::optional{report.mapped()} : std::nullopt;
  }

  void on_commit(const TransactionId& transaction) noexcept override {
    committed_ = std::max(committed_, end(transaction, std::nullopt).value_or(committed_));
  }
  void on_nested_commit(const TransactionId& child, const TransactionId& parent) noexcept override {
    if (const std::optional<int> degrees = end(child, parent)) note(parent, *degrees);
  }
  void on_abort(const TransactionId& transaction,
                const std::optional<TransactionId>& heir) noexcept override {
    end(transaction, heir);
  }

  int committed_ = 0;
  std::map<TransactionId, int> reports_;
  std::set<TransactionId> reporters_;
  mutable std::set<TransactionId> readers_;
};

struct BadSensor {};

}  // namespace

int main() {
  Peak peak;
  troupe::Runtime runtime;
  try {
    troupe::atomically([&] {
      peak.report(900);
      runtime.spawn("oven", [&] { peak.report(250); }).join();  // It does not wait for this one.
      throw BadSensor{};
    });
  } catch (const BadSensor&) {
    std::cout << "the peak is " << peak.value() << '\n';
  }
  return peak.value() == 250 ? 0 : 1;
}
