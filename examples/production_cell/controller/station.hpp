#pragma once

#include <string>
#include <troupe/troupe.hpp>
#include <vector>

namespace cell {

struct Blank {
  int id = 0;
  bool forged = false;
};

// The controller's record of the blanks in one place. A handover changes two of these in one
// transaction, so every blank is always in exactly one.
class Station {
 public:
  Station(const std::string& name, std::size_t capacity, std::vector<Blank> blanks = {})
      : capacity_{capacity}, blanks_{std::move(blanks), name} {}

  [[nodiscard]] std::size_t count() const {
    return blanks_.read([](const auto& blanks) { return blanks.size(); });
  }
  [[nodiscard]] bool loaded() const { return count() > 0; }
  [[nodiscard]] bool has_room() const { return count() < capacity_; }
  [[nodiscard]] bool has_forged() const {
    return blanks_.read([](const auto& blanks) { return !blanks.empty() && blanks[0].forged; });
  }

  void put(Blank blank) {
    blanks_.update([&](auto& blanks) { blanks.push_back(blank); });
  }
  // Takes the one that has been here longest.
  [[nodiscard]] Blank take() {
    return blanks_.update([](auto& blanks) {
      const Blank oldest = blanks.at(0);
      blanks.erase(blanks.begin());
      return oldest;
    });
  }
  void set_forged(bool forged) {
    blanks_.update([&](auto& blanks) { blanks.at(0).forged = forged; });
  }

 private:
  std::size_t capacity_;
  troupe::Atomic<std::vector<Blank>> blanks_;
};

}  // namespace cell
