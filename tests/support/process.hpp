#pragma once

#include <sys/types.h>

#include <chrono>
#include <optional>
#include <string>
#include <vector>

namespace support {

// A child process, with pipes to its standard input and output. Its standard error goes to a file.
class Process {
 public:
  struct Result {
    int status;  // The exit status, or minus the signal that ended it.
    std::string out;
    std::string err;
  };

  explicit Process(std::vector<std::string> arguments);
  // Kills it if it is still running.
  ~Process();
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;

  void write(const std::string& text) const;
  // Nothing at the end of its output.
  [[nodiscard]] std::optional<std::string> read_line();
  void close_input();
  void close_output();
  void signal(int number) const;
  // What all its threads have used so far.
  [[nodiscard]] std::chrono::nanoseconds processor_time() const;

  // Reads the rest of its output, and waits for it to end.
  [[nodiscard]] Result finish();

 private:
  pid_t id_ = 0;
  int input_ = -1;
  int output_ = -1;
  int errors_ = -1;
  std::string unread_;
};

// Runs a program with no input.
[[nodiscard]] Process::Result run_program(std::vector<std::string> arguments);

}  // namespace support
