#pragma once

#include <boost/asio/any_io_executor.hpp>
#include <boost/asio/cancellation_signal.hpp>
#include <boost/asio/dispatch.hpp>
#include <boost/asio/error.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/strand.hpp>
#include <boost/system/system_error.hpp>
#include <exception>
#include <memory>
#include <mutex>
#include <optional>
#include <tuple>
#include <utility>

#include "troupe/detail/off_thread_call.hpp"
#include "troupe/errors.hpp"
#include "troupe/interruption.hpp"

namespace troupe::detail {

struct UsePlayerOn {
  boost::asio::any_io_executor executor;
};

// Nothing, the one value, or a tuple.
inline void collapse() {}
template <class Value>
Value collapse(Value value) {
  return value;
}
template <class First, class Second, class... Rest>
std::tuple<First, Second, Rest...> collapse(First first, Second second, Rest... rest) {
  return {std::move(first), std::move(second), std::move(rest)...};
}

// What a handler is called with, less a leading error, which is thrown.
template <class... Rest>
auto unpack_results(bool cancelled, boost::system::error_code error, Rest... rest) {
  if (cancelled && error == boost::asio::error::operation_aborted) checkpoint();
  if (error) throw boost::system::system_error{error};
  return detail::collapse(std::move(rest)...);
}
template <class... Rest>
auto unpack_results(bool cancelled, std::exception_ptr error, Rest... rest) {
  try {
    if (error) std::rethrow_exception(std::move(error));
  } catch (const boost::system::system_error& thrown) {
    if (cancelled && thrown.code() == boost::asio::error::operation_aborted) checkpoint();
    throw;
  }
  return detail::collapse(std::move(rest)...);
}
template <class... Rest>
auto unpack_results(bool /*cancelled*/, Rest... rest) {
  return detail::collapse(std::move(rest)...);
}

template <class... Values>
using Unpacked = decltype(detail::unpack_results(false, std::declval<std::decay_t<Values>>()...));

// One Asio operation that a player waits for. All but the wait happens in a strand of the
// operation's executor, so a cancellation can neither race with its start nor reach a later one.
template <class... Values>
class AwaitedOperation {
 public:
  template <class Start>
  static auto await(const boost::asio::any_io_executor& inner, const Start& start) {
    checkpoint();
    const auto self = std::make_shared<AwaitedOperation>();
    begin(self, boost::asio::make_strand(inner), start);
    const auto cancel = [&] {
      const std::lock_guard guard{self->mutex_};
      if (!self->strand_) return;
      boost::asio::post(*self->strand_, [self] {
        if (!self->values_) self->signal_.emit(boost::asio::cancellation_type::all);
      });
    };
    const bool cancelled = self->call_.await(Callback{cancel});
    if (self->failure_) std::rethrow_exception(self->failure_);
    std::optional<std::tuple<Values...>>& result = self->values_;
    if (!result)
      throw Error{
          "an awaited operation was dropped before it had completed; its io_context must outlive "
          "the player"};
    return std::apply(
        [&](Values&... values) { return detail::unpack_results(cancelled, std::move(values)...); },
        *result);
  }

 private:
  using Use = std::shared_ptr<AwaitedOperation>;
  // Not wrapped in an any_io_executor, whose count of references ThreadSanitizer takes for a race.
  using Strand = boost::asio::strand<boost::asio::any_io_executor>;

  // NOLINTBEGIN(readability-identifier-naming): Asio's names.
  struct Handler {
    using executor_type = Strand;
    using cancellation_slot_type = boost::asio::cancellation_slot;
    // NOLINTEND(readability-identifier-naming)

    [[nodiscard]] executor_type get_executor() const noexcept { return executor; }
    [[nodiscard]] cancellation_slot_type get_cancellation_slot() const noexcept {
      return use->signal_.slot();
    }
    void operator()(Values... values) {
      use->signal_.slot().clear();
      use->values_.emplace(std::move(values)...);
      use.reset();
    }

    Use use;
    executor_type executor;
  };

  template <class Start>
  static void begin(const std::shared_ptr<AwaitedOperation>& self, const Strand& strand,
                    const Start& start) {
    self->strand_ = strand;
    // The player goes on when Asio has let go of every copy, whether or not it has called the
    // handler.
    Use use{self.get(), [self](AwaitedOperation* /*same*/) { self->finish(); }};
    boost::asio::dispatch(strand, [&start, handler = Handler{std::move(use), strand}] {
      try {
        start(Handler{handler});
      } catch (...) {
        handler.use->failure_ = std::current_exception();
      }
    });
  }

  // A strand must not outlive its context, which may be being destroyed.
  void finish() noexcept {
    std::unique_lock guard{mutex_};
    strand_.reset();
    guard.unlock();
    call_.finish();
  }

  std::mutex mutex_;
  std::optional<Strand> strand_;
  OffThreadCall call_;
  boost::asio::cancellation_signal signal_;
  std::optional<std::tuple<Values...>> values_;
  std::exception_ptr failure_;
};

}  // namespace troupe::detail
