#include "support/process.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <ctime>
#include <stdexcept>
#include <utility>

namespace support {
namespace {

void close_once(int& descriptor) {
  if (descriptor >= 0) close(std::exchange(descriptor, -1));
}

bool append_from(int descriptor, std::string& text) {
  std::array<char, 4096> buffer{};
  const ssize_t got = descriptor >= 0 ? read(descriptor, buffer.data(), buffer.size()) : 0;
  if (got > 0) text.append(buffer.data(), static_cast<std::size_t>(got));
  return got > 0;
}

}  // namespace

Process::Process(std::vector<std::string> arguments)
    : errors_{memfd_create("stderr", MFD_CLOEXEC)} {
  std::signal(SIGPIPE, SIG_IGN);
  std::array<int, 2> in{};
  std::array<int, 2> out{};
  if (errors_ < 0 || pipe2(in.data(), O_CLOEXEC) != 0 || pipe2(out.data(), O_CLOEXEC) != 0) {
    throw std::runtime_error{"cannot make pipes"};
  }
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, in[0], STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, out[1], STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&actions, errors_, STDERR_FILENO);
  // The child must not inherit our indifference to SIGPIPE.
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  sigset_t all;
  sigfillset(&all);
  posix_spawnattr_setsigdefault(&attributes, &all);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGDEF);
  std::vector<char*> pointers(arguments.size() + 1);
  for (std::size_t i = 0; i < arguments.size(); ++i) pointers[i] = arguments[i].data();
  const int error =
      posix_spawnp(&id_, arguments.at(0).c_str(), &actions, &attributes, pointers.data(), environ);
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  close(in[0]);
  close(out[1]);
  input_ = in[1];
  output_ = out[0];
  if (error != 0) throw std::runtime_error{"cannot start " + arguments[0]};
}

Process::~Process() {
  if (id_ != 0) {
    kill(id_, SIGKILL);
    waitpid(id_, nullptr, 0);
  }
  close_input();
  close_output();
  close_once(errors_);
}

void Process::write(const std::string& text) const {
  // A child that has stopped reading is for the test to notice, from how it ends.
  [[maybe_unused]] const ssize_t written = ::write(input_, text.data(), text.size());
}

std::optional<std::string> Process::read_line() {
  while (unread_.find('\n') == std::string::npos) {
    if (!append_from(output_, unread_)) return std::nullopt;
  }
  std::string line = unread_.substr(0, unread_.find('\n'));
  unread_.erase(0, line.size() + 1);
  return line;
}

void Process::close_input() { close_once(input_); }
void Process::close_output() { close_once(output_); }
void Process::signal(int number) const { kill(id_, number); }

std::chrono::nanoseconds Process::processor_time() const {
  clockid_t clock = 0;
  timespec used{};
  if (clock_getcpuclockid(id_, &clock) != 0 || clock_gettime(clock, &used) != 0)
    throw std::runtime_error{"cannot read the processor time of a process"};
  return std::chrono::seconds{used.tv_sec} + std::chrono::nanoseconds{used.tv_nsec};
}

Process::Result Process::finish() {
  while (append_from(output_, unread_)) continue;
  int status = 0;
  waitpid(std::exchange(id_, 0), &status, 0);
  std::string errors;
  lseek(errors_, 0, SEEK_SET);
  while (append_from(errors_, errors)) continue;
  return {WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status), unread_, errors};
}

Process::Result run_program(std::vector<std::string> arguments) {
  Process process{std::move(arguments)};
  process.close_input();
  return process.finish();
}

}  // namespace support
