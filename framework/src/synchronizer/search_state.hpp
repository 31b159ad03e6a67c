#pragma once

#include <optional>
#include <string>
#include <vector>

#include "synchronizer/arbiter.hpp"

namespace troupe::sysl::detail {

// What a user of the synchronizer does next.
struct Move {
  bool completes = false;
  std::uint32_t index = 0;  // Of a sample request, or among the active operations by age.
};

struct Sample {
  ClassIndex of = 0;
  std::vector<std::int64_t> arguments;
};

// A synchronizer and its users, at one point of a search.
class SearchState {
 public:
  // One bit for each of a class's promises.
  using Promises = std::uint8_t;

  // What a move did to a request that was waiting before it.
  struct Passage {
    std::int8_t place = -1;  // Among those that are still waiting, or -1.
    Promises were_true = 0;  // At some point during the move.
    Promises were_false = 0;
  };
  struct Waiting {
    ClassIndex of = 0;
    Promises have_been_true = 0;
  };

  SearchState(const Model& model, const std::vector<Sample>& samples)
      : model_{&model}, samples_{&samples}, arbiter_{model} {}

  // Throws Fault. `story`, unless null, is set to what happened.
  std::vector<Passage> make(Move move, std::string* story = nullptr);

  [[nodiscard]] std::vector<Waiting> waiting() const;
  [[nodiscard]] std::size_t active() const noexcept { return live_.size() - arbiter_.waiting(); }
  [[nodiscard]] std::vector<std::int64_t> fingerprint() const;
  [[nodiscard]] std::string describe_waiting(std::size_t place) const;
  [[nodiscard]] std::optional<Finding> priority_cycle();

 private:
  struct Live {
    Ticket ticket = nobody;
    Promises have_been_true = 0;
    Passage passage = {};  // During a move, `place` is where it was before.
  };

  void watch_promises();
  [[nodiscard]] std::vector<Live>::const_iterator nth(bool active, std::size_t place) const;
  [[nodiscard]] std::string describe(ClassIndex of, const std::int64_t* arguments) const;
  [[nodiscard]] std::string describe(Ticket ticket) const {
    return describe(arbiter_.record(ticket).of, arbiter_.record(ticket).cells.data());
  }

  const Model* model_;
  const std::vector<Sample>* samples_;
  Arbiter arbiter_;
  std::vector<Live> live_;  // In order of arrival.
};

}  // namespace troupe::sysl::detail
