#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "troupe/time.hpp"

namespace troupe {

namespace detail {
struct OpenQuestions;
}

struct Question {
  std::uint64_t number = 0;  // Counts the operator's questions, from 1.
  std::string asker;         // Its interaction, run, stage and role, or else its player.
  std::string text;
  std::vector<std::string> choices;
};

// A person to whom roles put questions. Copies are the same operator, and any thread or fiber may
// use them.
class Operator {
 public:
  // Throws UsageError for an empty name.
  explicit Operator(std::string name);
  // Declaring the copies leaves no moves, so a handle is never empty.
  Operator(const Operator&) = default;
  Operator& operator=(const Operator&) = default;
  ~Operator() = default;

  // Checkpoint. Waits for an answer, which is one of the `choices`. The question is withdrawn if
  // the wait throws, as it throws Timeout at its limit. Throws UsageError if there are no choices.
  [[nodiscard]] std::string ask(std::string text, std::vector<std::string> choices,
                                Duration limit = Duration::forever()) const;

  // Those that are open, oldest first. A `wait_until` that calls it wakes when they change.
  [[nodiscard]] std::vector<Question> questions() const;

  // Returns false, and changes nothing, unless the question is open and has that choice.
  [[nodiscard]] bool answer(std::uint64_t question, std::string_view choice) const;

  [[nodiscard]] const std::string& name() const noexcept;

 private:
  std::shared_ptr<detail::OpenQuestions> data_;
};

}  // namespace troupe
