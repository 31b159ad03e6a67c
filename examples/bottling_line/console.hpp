#pragma once

#include <iosfwd>
#include <string>
#include <string_view>

#include "bottling_line/bottler.hpp"

namespace bottling {

// Throws std::invalid_argument, with the commands that the state does allow.
void give(Command command, Machine& machine);

// The operator's side: typed lines in, and news out. Nothing here waits for a run.
class Console {
 public:
  static const std::string_view help;

  Console(Bottler& bottler, std::ostream& out) : bottler_{bottler}, out_{out} {}

  // Says what is wrong with a line that it cannot use, and returns false.
  bool carry_out(std::string_view line);  // NOLINT(modernize-use-nodiscard): it has said so.
  // Whether a `wait` or a `sleep` keeps the next line waiting.
  [[nodiscard]] bool is_waiting();
  // Changes of state, alarms, questions and violations.
  void show_news();
  void show_status();

 private:
  // These throw std::invalid_argument.
  void dispatch(const std::string& verb, const std::string& object);
  void answer(const std::string& choice) const;
  void change_plant(const std::string& verb, const std::string& object);

  Bottler& bottler_;
  std::ostream& out_;
  std::optional<State> awaited_state_;
  troupe::TimePoint asleep_until_;
  std::uint64_t questions_shown_ = 0;
  std::size_t violations_shown_ = 0;
};

}  // namespace bottling
