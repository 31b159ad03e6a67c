#pragma once

#include <boost/asio/async_result.hpp>
#include <exception>
#include <type_traits>
#include <utility>

#include "troupe/detail/play_operation.hpp"

namespace troupe {

// Plays a role on a new fiber of `runtime`, and completes with `void(std::exception_ptr, Outcome)`
// on the handler's executor, or on that fiber if it has none. The exception is what `play` throws,
// or else `operation_aborted` as a boost::system::system_error if the player left the queue without
// a run.
//
// Terminal or partial cancellation takes a waiting player out of the queue. Once its run has
// started, it raises Stopped there, and the operation completes with the outcome.
template <class Object, class Token>
  requires(!std::is_void_v<Object>)
auto async_play(Runtime& runtime, const Interaction& interaction, const Role<Object>& role,
                std::type_identity_t<Object>& object, PlayOptions options, Token&& token) {
  return detail::initiate_play(
      runtime, interaction, role.name(),
      [interaction, role, &object, options = std::move(options)] {
        return interaction.play(role, object, options);
      },
      std::forward<Token>(token));
}

template <class Object, class Token>
  requires(!std::is_void_v<Object>)
auto async_play(Runtime& runtime, const Interaction& interaction, const Role<Object>& role,
                std::type_identity_t<Object>& object, Token&& token) {
  return async_play(runtime, interaction, role, object, PlayOptions{}, std::forward<Token>(token));
}

template <class Token>
auto async_play(Runtime& runtime, const Interaction& interaction, const Role<>& role,
                PlayOptions options, Token&& token) {
  return detail::initiate_play(
      runtime, interaction, role.name(),
      [interaction, role, options = std::move(options)] { return interaction.play(role, options); },
      std::forward<Token>(token));
}

template <class Token>
auto async_play(Runtime& runtime, const Interaction& interaction, const Role<>& role,
                Token&& token) {
  return async_play(runtime, interaction, role, PlayOptions{}, std::forward<Token>(token));
}

}  // namespace troupe
