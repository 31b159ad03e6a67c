#include "troupe/blocking_pool.hpp"

#include <condition_variable>
#include <mutex>
#include <thread>
#include <vector>

#include "runtime/player_state.hpp"
#include "troupe/detail/errand.hpp"
#include "troupe/errors.hpp"

namespace troupe {

class BlockingPool::Crew {
 public:
  struct Call : detail::ListLink<> {
    explicit Call(detail::Callback its_body) : body{its_body} {}
    detail::Callback body;
    detail::Errand errand;
    std::exception_ptr error;
  };

  explicit Crew(std::size_t threads) {
    while (threads_.size() < threads)
      threads_.emplace_back([this](const std::stop_token& closing) { work(closing); });
  }

  void add(Call& call) {
    const std::lock_guard guard{mutex_};
    calls_.push_back(call);
    wanted_.notify_one();
  }

  // Returns false if it has begun.
  [[nodiscard]] bool withdraw(Call& call) {
    const std::lock_guard guard{mutex_};
    if (!calls_.contains(call)) return false;
    calls_.erase(call);
    return true;
  }

 private:
  void work(const std::stop_token& closing) {
    for (std::unique_lock guard{mutex_};
         wanted_.wait(guard, closing, [this] { return !calls_.empty(); }); guard.lock()) {
      Call& call = *calls_.pop_front();
      guard.unlock();
      try {
        call.body();
      } catch (...) {
        call.error = std::current_exception();
      }
      call.errand.finish();
    }
  }

  std::mutex mutex_;
  std::condition_variable_any wanted_;
  detail::List<Call> calls_;
  std::vector<std::jthread> threads_;
};

BlockingPool::BlockingPool(std::size_t threads) {
  if (threads < 1 || threads > 1024)
    throw UsageError{"BlockingPool: threads is " + std::to_string(threads) +
                     ", but must be from 1 to 1024"};
  if (detail::PlayerState::current().simulator == nullptr) crew_ = std::make_unique<Crew>(threads);
}

BlockingPool::~BlockingPool() = default;

void BlockingPool::run(detail::Callback body, std::stop_token* token) {
  detail::PlayerState& self = detail::PlayerState::current();
  self.checkpoint();
  if (self.simulator != nullptr || !crew_) return body();
  // A source that can be stopped costs an allocation.
  auto source = token != nullptr ? std::stop_source{} : std::stop_source{std::nostopstate};
  if (token != nullptr) *token = source.get_token();
  Crew::Call call{body};
  crew_->add(call);
  bool dropped = false;
  const auto cancel = [&] {
    dropped = crew_->withdraw(call);
    dropped ? call.errand.finish() : self.run_stop_callbacks(source);
  };
  static_cast<void>(call.errand.await(detail::Callback{cancel}));
  if (dropped) self.deliver();
  if (call.error) std::rethrow_exception(call.error);
}

}  // namespace troupe
