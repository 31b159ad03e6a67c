#pragma once

#include <boost/asio/associated_cancellation_slot.hpp>
#include <boost/asio/associated_executor.hpp>
#include <boost/asio/async_result.hpp>
#include <boost/asio/cancellation_type.hpp>
#include <boost/asio/error.hpp>
#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/post.hpp>
#include <boost/system/system_error.hpp>
#include <exception>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "troupe/detail/call_off.hpp"
#include "troupe/interruption.hpp"
#include "troupe/runtime.hpp"

namespace troupe::detail {

template <class Play>
[[nodiscard]] std::pair<std::exception_ptr, Outcome> result_of_play(const Play& play) {
  const auto withdrawn = [] {
    return std::make_exception_ptr(
        boost::system::system_error{boost::asio::error::operation_aborted});
  };
  const auto failure = [](std::exception_ptr error) {
    return std::pair{std::move(error), PrivateAccess::make<Outcome>(nullptr)};
  };
  try {
    const CancellableEntry recallable;
    return {nullptr, play()};
  } catch (const Alerted&) {
    return failure(withdrawn());
  } catch (const Interrupted&) {
    return failure(withdrawn());
  } catch (...) {
    return failure(std::current_exception());
  }
}

template <class Play, class Handler>
void start_play(Runtime& runtime, const Interaction& interaction, const std::string& name,
                Play play, Handler handler) {
  namespace asio = boost::asio;
  // The slot is filled before the fiber can finish and clear it, and so before there is a player.
  const auto player = std::make_shared<std::optional<Player>>();
  auto slot = asio::get_associated_cancellation_slot(handler);
  if (slot.is_connected()) {
    slot.assign([interaction, player](asio::cancellation_type type) {
      if (*player && (type & (asio::cancellation_type::terminal |
                              asio::cancellation_type::partial)) != asio::cancellation_type::none)
        call_off(interaction, **player);
    });
  }
  auto work = asio::make_work_guard(asio::get_associated_executor(handler));
  *player = runtime.spawn(name, [play = std::move(play), handler = std::move(handler),
                                 work = std::move(work)]() mutable {
    [[maybe_unused]] const auto own_slot = asio::get_associated_cancellation_slot(handler);
    auto complete = [result = result_of_play(play), handler = std::move(handler)]() mutable {
      std::move(handler)(std::move(result.first), std::move(result.second));
    };
    // Posting to the system's executor would start threads.
    if constexpr (std::is_same_v<decltype(work.get_executor()), asio::system_executor>) {
      complete();
    } else {
      asio::post(work.get_executor(), [complete = std::move(complete), done = own_slot]() mutable {
        done.clear();
        complete();
      });
    }
  });
}

template <class Play, class Token>
auto initiate_play(Runtime& runtime, const Interaction& interaction, const std::string& name,
                   Play play, Token&& token) {
  auto initiation = [&runtime, interaction, name, play = std::move(play)](auto handler) mutable {
    start_play(runtime, interaction, name, std::move(play), std::move(handler));
  };
  return boost::asio::async_initiate<Token, void(std::exception_ptr, Outcome)>(
      std::move(initiation), token);
}

}  // namespace troupe::detail
