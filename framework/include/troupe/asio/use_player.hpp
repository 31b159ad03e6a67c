#pragma once

#include <boost/asio/any_io_executor.hpp>
#include <boost/asio/async_result.hpp>

#include "troupe/detail/awaited_operation.hpp"

namespace troupe {

// The type of `use_player`.
class UsePlayer {
 public:
  // An operation is started and cancelled on its own executor. This names it, for one that does not
  // tell, such as Beast's or one behind an adapter like `as_tuple`.
  [[nodiscard]] static detail::UsePlayerOn on(boost::asio::any_io_executor executor) {
    return {std::move(executor)};
  }
};

// A completion token that makes any Asio operation a checkpoint of the calling player:
//
//     const std::size_t size = socket.async_read_some(buffer, troupe::use_player);
//
// It returns the operation's results, as a tuple if there are several. A leading error_code is
// thrown as boost::system::system_error, and a leading exception_ptr as itself.
//
// An interruption or an alert cancels the operation and waits for it to complete. If it has had its
// own result by then, that is not lost, and the next checkpoint throws.
inline constexpr UsePlayer use_player;

}  // namespace troupe

template <class Result, class... Values>
class boost::asio::async_result<troupe::detail::UsePlayerOn, Result(Values...)> {
 public:
  template <class Initiation, class... Arguments>
  static troupe::detail::Unpacked<Values...> initiate(Initiation&& initiation,
                                                      const troupe::detail::UsePlayerOn& token,
                                                      Arguments&&... arguments) {
    return troupe::detail::AwaitedOperation<std::decay_t<Values>...>::await(
        token.executor, [&]<class Handler>(Handler&& handler) {
          std::forward<Initiation>(initiation)(std::forward<Handler>(handler),
                                               std::forward<Arguments>(arguments)...);
        });
  }
};

template <class Result, class... Values>
class boost::asio::async_result<troupe::UsePlayer, Result(Values...)> {
 public:
  template <class Initiation, class... Arguments>
  static troupe::detail::Unpacked<Values...> initiate(Initiation&& initiation,
                                                      troupe::UsePlayer /*token*/,
                                                      Arguments&&... arguments) {
    static_assert(
        requires { initiation.get_executor(); },
        "this operation does not tell its executor; pass troupe::use_player.on(executor)");
    const troupe::detail::UsePlayerOn token{initiation.get_executor()};
    return async_result<troupe::detail::UsePlayerOn, Result(Values...)>::initiate(
        std::forward<Initiation>(initiation), token, std::forward<Arguments>(arguments)...);
  }
};
