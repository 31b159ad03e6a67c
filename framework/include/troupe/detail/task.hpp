#pragma once

#include <functional>
#include <memory>
#include <string_view>
#include <type_traits>
#include <utility>

#include "troupe/detail/pooled.hpp"

namespace troupe::detail {

// An owned function of no arguments. Unlike std::function it accepts move-only captures.
class Task : public Erased {
 public:
  virtual void run() = 0;
};

// A compensation that a store keeps a record of.
class JournalledTask : public Task {
 public:
  struct Origin {
    std::string_view top_interaction;
    std::string_view top_key;
    std::string_view interaction;
    std::string_view role;
  };
  // Returns once the record is durable. Running the task, or committing the run, erases it.
  virtual void record(const Origin& origin) = 0;
};

template <class Function>
class TaskOf final : public Task {
 public:
  explicit TaskOf(Function function) : function_{std::move(function)} {}
  void run() override { static_cast<void>(std::invoke(function_)); }

 private:
  Function function_;
};

template <class Function>
[[nodiscard]] std::unique_ptr<Task> make_task(Function&& function) {
  return std::make_unique<TaskOf<std::decay_t<Function>>>(std::forward<Function>(function));
}

}  // namespace troupe::detail
