#include "runtime/stack_overflow.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <csignal>
#include <string_view>

#include "runtime/handler_stack.hpp"
#include "runtime/thread_exit.hpp"
#include "runtime/worker.hpp"

namespace troupe::detail {
namespace {

constexpr std::size_t signal_stack_size = std::size_t{128} * 1024;

struct sigaction earlier_action{};

// Made with nothing that a signal handler may not call.
class FatalLine {
 public:
  FatalLine& operator<<(std::string_view text) noexcept {
    for (const char letter : text.substr(0, text_.size() - size_ - 1)) {
      const bool control = static_cast<unsigned char>(letter) < ' ' || letter == '\x7f';
      text_[size_++] = control ? '?' : letter;
    }
    return *this;
  }
  FatalLine& operator<<(std::size_t number) noexcept {
    std::array<char, 24> digits{};
    return *this << std::string_view{digits.data(),
                                     std::to_chars(digits.begin(), digits.end(), number).ptr};
  }
  void write() noexcept {
    text_[size_++] = '\n';
    [[maybe_unused]] const auto written = ::write(STDERR_FILENO, text_.data(), size_);
  }

 private:
  std::array<char, 512> text_{};
  std::size_t size_ = 0;
};

void name_overflow_at(const void* address) noexcept {
  constexpr std::size_t longest_name = 256;
  const Fiber* const fiber = Worker::current != nullptr ? Worker::current->running() : nullptr;
  Stack stack = HandlerStack::in_use;
  FatalLine line;
  if (is_in_guard_of(stack, address)) {
    line << "troupe: a handler on this_io_context()";
  } else if (fiber != nullptr && fiber->stacks != nullptr &&
             is_in_guard_of(fiber->stack, address)) {
    stack = fiber->stack;
    line << "troupe: player \"" << std::string_view{fiber->player->name}.substr(0, longest_name)
         << "\"";
  } else {
    return;
  }
  line << " has overflowed its stack of " << stack.size() / 1024
       << " KiB; keep large data on the heap, or raise RuntimeOptions::stack_size";
  line.write();
}

void on_segmentation_fault(int number, siginfo_t* info, void* context) {
  const bool is_fault = info->si_code > 0;  // And not sent by a process.
  if (is_fault) name_overflow_at(info->si_addr);
  if (earlier_action.sa_handler == SIG_IGN && !is_fault) return;
  if (earlier_action.sa_handler == SIG_DFL || earlier_action.sa_handler == SIG_IGN) {
    std::signal(number, SIG_DFL);
    if (!is_fault) std::raise(number);  // A fault comes again by itself.
    return;
  }
  const auto flags = static_cast<unsigned>(earlier_action.sa_flags);
  if ((flags & SA_RESETHAND) != 0) std::signal(number, SIG_DFL);
  if ((flags & SA_SIGINFO) != 0) return earlier_action.sa_sigaction(number, info, context);
  earlier_action.sa_handler(number);
}

// It goes in front of any handler that the application has, with the same mask.
bool install_fault_handler() noexcept {
  sigaction(SIGSEGV, nullptr, &earlier_action);
  struct sigaction action{};
  action.sa_sigaction = on_segmentation_fault;
  action.sa_mask = earlier_action.sa_mask;
  action.sa_flags = SA_SIGINFO | SA_ONSTACK | (earlier_action.sa_flags & SA_NODEFER);
  return sigaction(SIGSEGV, &action, nullptr) == 0;
}

void free_signal_stack(void* memory) {
  stack_t current{};
  if (sigaltstack(nullptr, &current) == 0 && current.ss_sp == memory) {
    current.ss_flags = SS_DISABLE;
    sigaltstack(&current, nullptr);
  }
  munmap(memory, signal_stack_size);
}

}  // namespace

// Whatever fails here, an overflow still ends in SIGSEGV.
void report_stack_overflows() noexcept {
  [[maybe_unused]] static const bool installed = install_fault_handler();
  stack_t own{};
  if (sigaltstack(nullptr, &own) != 0 || (own.ss_flags & SS_DISABLE) == 0) return;
  void* const memory = mmap(nullptr, signal_stack_size, PROT_READ | PROT_WRITE,
                            MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
  if (memory == MAP_FAILED) return;
  own = {.ss_sp = memory, .ss_flags = 0, .ss_size = signal_stack_size};
  sigaltstack(&own, nullptr);
  at_thread_exit<free_signal_stack>(memory);
}

}  // namespace troupe::detail
