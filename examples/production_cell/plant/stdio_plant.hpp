#pragma once

#include <chrono>
#include <string>

#include "wiring.hpp"

namespace cell {

// An outside plant that speaks the FZI text protocol over two file descriptors.
class StdioPlant final : public LockstepPlant {
 public:
  // A step that takes longer than `timeout` is an error. The first may take six times as long, for
  // the plant to start.
  StdioPlant(int input, int output, std::chrono::milliseconds timeout)
      : input_{input}, output_{output}, timeout_{timeout} {}

  [[nodiscard]] Reply step(const Actuators& actuators) override;
  void shut_down() noexcept override;

 private:
  void send(std::string_view text);
  [[nodiscard]] std::string next_line();
  [[nodiscard]] bool next_flag();
  [[nodiscard]] double next_number();
  [[nodiscard]] std::vector<Violation> next_errors();
  [[nodiscard]] bool ready(int descriptor, short events) const;
  [[noreturn]] void fail(const std::string& what) const;

  int input_;
  int output_;
  std::chrono::milliseconds timeout_;
  std::chrono::steady_clock::time_point deadline_;
  Actuators told_;
  std::string unread_;
  std::int64_t replies_ = 0;
  int line_ = 0;  // Within the reply.
};

}  // namespace cell
