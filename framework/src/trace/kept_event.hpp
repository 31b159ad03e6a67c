#pragma once

#include <array>
#include <cstdint>
#include <cstring>
#include <memory>
#include <string>
#include <string_view>

#include "runtime/cache_line.hpp"
#include "troupe/observer.hpp"

namespace troupe::detail {

// An event that owns its texts, but not its outline. It fills two cache lines, and has short texts
// within those. Assigning to one reuses what it has allocated for longer ones.
class alignas(cache_line) KeptEvent {
 public:
  // If it throws, the event that was here is still whole.
  void assign(const Event& event) {
    std::size_t size = 0;
    for (const auto text : texts) size += (event.*text).size();
    if (size <= short_texts_.size()) [[likely]] {
      keep_short_texts(event);
    } else {
      keep_long_texts(event);
    }
    time_ = event.time;
    outline_ = event.interaction;
    run_ = event.run;
    parent_ = event.parent;
    player_id_ = event.player_id;
    number_ = event.number;
    stage_ = static_cast<std::uint32_t>(event.stage);
    kind_ = event.kind;
    remote_ = event.remote;
  }

  [[nodiscard]] Event view() const noexcept {
    Event event;
    event.kind = kind_;
    event.time = time_;
    event.interaction = outline_;
    event.run = run_;
    event.parent = parent_;
    event.stage = stage_;
    event.player_id = player_id_;
    event.number = number_;
    event.remote = remote_;
    const char* next = short_texts_.data();
    for (std::size_t i = 0; i < texts.size(); ++i) {
      event.*texts[i] = is_long_ ? (*long_texts_)[i] : std::string_view{next, sizes_[i]};
      next += sizes_[i];
    }
    return event;
  }

 private:
  static constexpr std::array texts{&Event::key,        &Event::role,   &Event::player,
                                    &Event::exception,  &Event::detail, &Event::node,
                                    &Event::cluster_run};
  using LongTexts = std::array<std::string, texts.size()>;

  // With two moves that may overlap, since a call of memcpy would cost more than all the rest.
  template <std::size_t Width>
  static void copy_ends(char* place, std::string_view text) noexcept {
    std::memcpy(place, text.data(), Width);
    std::memcpy(place + text.size() - Width, text.data() + text.size() - Width, Width);
  }
  [[gnu::always_inline]] static void copy_short(char* place, std::string_view text) noexcept {
    if (text.size() > 16) return static_cast<void>(text.copy(place, text.size()));
    if (text.size() >= 8) return copy_ends<8>(place, text);
    if (text.size() >= 4) return copy_ends<4>(place, text);
    if (text.size() >= 2) return copy_ends<2>(place, text);
    *place = text.front();
  }

  void keep_short_texts(const Event& event) noexcept {
    char* next = short_texts_.data();
#pragma GCC unroll 7
    for (std::size_t i = 0; i < texts.size(); ++i) {
      const std::string_view text = event.*texts[i];
      sizes_[i] = static_cast<std::uint8_t>(text.size());
      if (!text.empty()) copy_short(next, text);
      next += text.size();
    }
    is_long_ = false;
  }

  // A name that is cut would no longer match the outline, which has it whole anyway.
  static std::string_view kept_part_of(const Event& event, std::size_t index) noexcept {
    const bool in_outline = texts[index] == &Event::role || texts[index] == &Event::exception;
    return (event.*texts[index]).substr(0, in_outline ? std::string_view::npos : 256);
  }

  [[gnu::noinline]] void keep_long_texts(const Event& event) {
    if (!long_texts_) long_texts_ = std::make_unique<LongTexts>();
    LongTexts& kept = *long_texts_;
    for (std::size_t i = 0; i < texts.size(); ++i) kept[i].reserve(kept_part_of(event, i).size());
    for (std::size_t i = 0; i < texts.size(); ++i) kept[i] = kept_part_of(event, i);
    is_long_ = true;
  }

  TimePoint time_;
  const Outline* outline_ = nullptr;
  std::uint64_t run_ = 0;
  std::uint64_t parent_ = 0;
  std::uint64_t player_id_ = 0;
  std::uint64_t number_ = 0;
  std::uint32_t stage_ = 0;
  Event::Kind kind_ = Event::Kind::enrolled;
  bool remote_ = false;
  bool is_long_ = false;
  std::array<std::uint8_t, texts.size()> sizes_{};
  std::array<char, 58> short_texts_{};
  std::unique_ptr<LongTexts> long_texts_;
};

}  // namespace troupe::detail
