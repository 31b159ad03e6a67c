#pragma once

#include <concepts>
#include <cstddef>
#include <initializer_list>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

#include "troupe/outcome.hpp"
#include "troupe/role.hpp"
#include "troupe/time.hpp"

namespace troupe {

namespace detail {
class Engine;
}

// Tells apart runs of one interaction that may overlap. An integer or an enumerator stands for its
// number in decimal, and the empty key is the same as none.
class Key {
 public:
  Key() = default;
  template <std::integral Number>
  Key(Number number) : text_{std::to_string(number)} {}
  template <class Enum>
    requires std::is_enum_v<Enum>
  Key(Enum value) : Key{static_cast<std::underlying_type_t<Enum>>(value)} {}
  template <std::convertible_to<std::string_view> Text>
  Key(const Text& text) : text_{std::string_view{text}} {}

  [[nodiscard]] const std::string& text() const noexcept { return text_; }

 private:
  std::string text_;
};

struct PlayOptions {
  // Players are matched only with others that pass the same key.
  Key key = {};
  // Replaces the definition's entry deadline, for this player.
  std::optional<Duration> entry_deadline = std::nullopt;
  // It goes ahead of those in the role's queue that have a lower one.
  int priority = 0;
};

// A role that a player is willing to take; see Interaction::offer. Making one has no effect, and it
// may be used again and again. It refers to the player's object.
class Offer {
 public:
  // Declaring the copies leaves no moves, so an offer is never empty.
  Offer(const Offer&) = default;
  Offer& operator=(const Offer&) = default;
  ~Offer() = default;

 private:
  friend class Interaction;
  friend struct detail::PrivateAccess;
  struct Data {
    std::shared_ptr<detail::Engine> engine;
    std::shared_ptr<const detail::RoleId> role;
    void* object = nullptr;
    PlayOptions options;
  };
  explicit Offer(Data data) noexcept : data_{std::move(data)} {}

  Data data_;
};

// A built interaction. Copies are the same interaction, and any thread or fiber may use them.
class Interaction {
 public:
  // Declaring the copies leaves no moves, so an interaction is never empty.
  Interaction(const Interaction&) = default;
  Interaction& operator=(const Interaction&) = default;
  ~Interaction() = default;

  // Queues for `role`, plays it when a run starts, and leaves when the outcome is decided. Called
  // inside a role, it enters a run nested in that role's.
  //
  // Throws Rejected, Aborted or Failed. It is a checkpoint until the run starts. Throws UsageError
  // for a role of another interaction, past 60 levels of nesting, and inside `atomically`, a guard,
  // an assertion or a compensation.
  template <class Object>
    requires(!std::is_void_v<Object>)
  // NOLINTNEXTLINE(modernize-use-nodiscard): a caller need not care whether the run recovered.
  Outcome play(const Role<Object>& role, std::type_identity_t<Object>& object,
               const PlayOptions& options = {}) const {
    return take_role(*detail::PrivateAccess::id(role), erase(object), options);
  }
  // NOLINTNEXTLINE(modernize-use-nodiscard): a caller need not care whether the run recovered.
  Outcome play(const Role<>& role, const PlayOptions& options = {}) const {
    return take_role(*detail::PrivateAccess::id(role), nullptr, options);
  }

  // Takes what `play` takes, for play_any.
  template <class Object>
    requires(!std::is_void_v<Object>)
  [[nodiscard]] Offer offer(const Role<Object>& role, std::type_identity_t<Object>& object,
                            const PlayOptions& options = {}) const {
    return Offer{{data_, detail::PrivateAccess::id(role), erase(object), options}};
  }
  [[nodiscard]] Offer offer(const Role<>& role, const PlayOptions& options = {}) const {
    return Offer{{data_, detail::PrivateAccess::id(role), nullptr, options}};
  }

  // Raises Stopped in every run now under way, or in those with `key`; once for each run, however
  // often it is called. Returns false if it came too late or too early: there was no run whose
  // outcome was still open. Players waiting to enter are not affected. Not a checkpoint. In a
  // cluster it may wait up to 500 ms to hear which runs there are.
  // NOLINTBEGIN(modernize-use-nodiscard): an emergency stop need not care.
  bool request_stop() const;
  bool request_stop(const Key& key) const;
  // NOLINTEND(modernize-use-nodiscard)

  [[nodiscard]] const std::string& name() const noexcept;

 private:
  friend struct detail::PrivateAccess;
  explicit Interaction(std::shared_ptr<detail::Engine> engine) noexcept
      : data_{std::move(engine)} {}
  // The role's type restores any const.
  template <class Object>
  [[nodiscard]] static void* erase(Object& object) noexcept {
    return const_cast<std::remove_const_t<Object>*>(std::addressof(object));
  }
  Outcome take_role(const detail::RoleId& role, void* object, const PlayOptions& options) const;

  std::shared_ptr<detail::Engine> data_;
};

// What play_any returns.
struct Chosen {
  std::size_t index;  // Of the offer that was played.
  Outcome outcome;
};

// Waits in the queues of all the offers at once, and plays exactly one: the first in the list of
// those that can start. Any number of a cast may be choosing. An offer that is rejected drops out.
//
// It is a checkpoint until a run starts. Throws Rejected when every offer has been, and otherwise
// what `play` throws; see Undone::offer. Throws UsageError for no offers, or more than 4,096.
// NOLINTBEGIN(modernize-use-nodiscard): a caller need not care which was played.
Chosen play_any(std::span<const Offer> offers);
inline Chosen play_any(std::initializer_list<Offer> offers) {
  return play_any(std::span{offers.begin(), offers.size()});
}
// NOLINTEND(modernize-use-nodiscard)

}  // namespace troupe
