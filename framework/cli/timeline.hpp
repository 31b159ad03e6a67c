#pragma once

#include <map>
#include <string>
#include <troupe/observer.hpp>
#include <vector>

namespace cli {

// Tells what happens in a simulation, a line for each event that matters.
class Timeline final : public troupe::Observer {
 public:
  void on_event(const troupe::Event& event) noexcept override;
  [[nodiscard]] std::string text() const;

 private:
  struct Line {
    troupe::TimePoint time;
    bool interruption;
    std::vector<std::string> cells;
  };

  std::map<std::uint64_t, std::size_t> depths_;
  std::vector<Line> lines_;
};

}  // namespace cli
