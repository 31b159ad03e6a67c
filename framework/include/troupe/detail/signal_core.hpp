#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <ostream>
#include <span>
#include <string>
#include <type_traits>
#include <utility>

#include "troupe/detail/footprint.hpp"
#include "troupe/detail/list.hpp"
#include "troupe/detail/registry_entry.hpp"
#include "troupe/time.hpp"

namespace troupe::detail {

class Enclosure;
class PlayerState;
class ScannedSignals;
struct SignalRead;

// Counts the changes to all signals. Those of one scan share a version.
using Version = std::uint64_t;
using Word = std::uint64_t;

// The part of an Input or an Output that does not depend on the type of its value.
//
// It keeps its latest few values, each with its version. So a reader needs no lock, can read many
// signals as of one moment, and can catch up on changes that it was too slow to see.
class SignalCore : public ListLink<> {
 public:
  static constexpr std::size_t history = 16;
  static constexpr std::size_t most_words = 32;
  using Printer = void (*)(std::ostream& out, const Word* value);

  // The `storage` has a stamp and a value for each entry of the history, and then the spare value.
  SignalCore(std::string its_name, std::span<std::atomic<Word>> storage,
             std::span<const Word> initial, Printer printer);
  ~SignalCore();
  SignalCore(const SignalCore&) = delete;
  SignalCore& operator=(const SignalCore&) = delete;

  // For Input and Output, whose functions of like names say what these do.
  void get(Word* value) const;
  [[nodiscard]] Word get_only_word() const;
  [[nodiscard]] bool stale() const;
  void publish(const Word* value);
  void set(const Word* value, bool driven);
  void make_safe() noexcept;
  void end_drive() noexcept;
  void adopt(const Word* value) noexcept;

  // Puts it in snapshots, unless it is made in a simulation.
  void list_as_input() noexcept;
  void list_as_output() noexcept;

  // Its value, to be printed later, since that runs the application's code.
  struct Reading {
    std::string name;
    std::array<Word, most_words> value{};
    Printer printer = nullptr;
    bool is_output = false;
    bool is_stale = false;
  };
  [[nodiscard]] Reading reading() const;

  enum class Found : std::uint8_t { fresh, stale, forgotten };
  // Copies the value that it had at `version`, unless that is forgotten.
  [[nodiscard]] Found read_at(Version version, Word* value) const noexcept;
  // `"name" is value`
  [[nodiscard]] std::string describe() const;
  // The spare value is what an input's driver last published, or an output's safe value.
  void read_spare(Word* value) const noexcept;

  std::atomic<ScannedSignals*> scan{nullptr};  // First, to share a cache line with the spare value.
  const std::string name;
  const std::size_t words;
  bool keeps_value = false;

  // The rest is guarded by the lock of a SignalUpdate.

  // Returns false if that is no change.
  bool append(Version version, const Word* value, bool is_stale) noexcept;
  // 0 if there has been none.
  [[nodiscard]] Version first_change_after(Version version) const noexcept;
  [[nodiscard]] bool is_spare(const Word* value) const noexcept;
  // The value before its latest change.
  void read_previous(Word* value) const noexcept;
  void stop_being_driven() noexcept;

  mutable List<SignalRead> subscribers;
  std::shared_ptr<const std::string> why_stale;
  // Of an input that a scan reads.
  bool queued = false;
  bool newly_published = false;
  std::chrono::nanoseconds debounce{0};
  TimePoint steady_since;
  // Of an output. It is in the list of the player that drives it.
  std::shared_ptr<PlayerState> driven_by;
  const Enclosure* driven_in = nullptr;  // It may have gone, and is only compared.
  bool paused = false;                   // Its latest change was a hold's, which will be reversed.
  std::shared_ptr<const std::string> why_cut;  // Until that player has been told.

 private:
  [[nodiscard]] std::atomic<Word>* entry(std::uint64_t number) const noexcept {
    return storage_ + ((number % history) * (words + 1));
  }
  [[nodiscard]] std::atomic<Word>* spare() const noexcept {
    return storage_ + (history * (words + 1));
  }
  [[nodiscard]] Found observe(Word* value) const;
  [[nodiscard]] Found read_latest(Word* value) const noexcept;
  [[nodiscard]] Word search_for_only_word() const;
  [[noreturn]] void refuse_to_read() const;

  std::atomic<Word>* const storage_;
  std::atomic<std::uint64_t> newest_{0};
  const Printer printer_;
  bool is_output_ = false;
  RegistryEntry listing_;
};

// A signal whose value is a T.
template <class T>
class TypedSignal {
  static_assert(std::is_trivially_copyable_v<T> && std::is_default_constructible_v<T>,
                "a signal's value is plain data: a bool, a number, an enum or a struct of those");
  static_assert(sizeof(T) <= SignalCore::most_words * sizeof(Word),
                "a signal's value has at most 256 bytes");
  static constexpr std::size_t words = (sizeof(T) + sizeof(Word) - 1) / sizeof(Word);
  static constexpr std::size_t spare = SignalCore::history * (words + 1);

  std::array<std::atomic<Word>, spare + words> storage_;  // Before the core, which fills it in.

 public:
  using Words = std::array<Word, words>;

  TypedSignal(std::string name, const T& initial)
      : core{std::move(name), storage_, encode(initial), &print} {}

  [[nodiscard]] static Words encode(T value) noexcept {
#if __has_builtin(__builtin_clear_padding)
    __builtin_clear_padding(&value);  // Values are compared by their bytes.
#endif
    Words encoded{};
    std::memcpy(encoded.data(), &value, sizeof(T));
    return encoded;
  }
  [[nodiscard]] static T decode(const Word* encoded) noexcept {
    T value{};  // NOLINT(bugprone-invalid-enum-default-initialization): it is overwritten.
    std::memcpy(static_cast<void*>(&value), encoded, sizeof(T));
    return value;
  }

  [[nodiscard]] T get() const {
    Words value;
    if constexpr (words == 1) {
      value[0] = core.get_only_word();
    } else {
      core.get(value.data());
    }
    return decode(value.data());
  }

  // Most of what a driver publishes has not changed, and that costs one comparison.
  void publish(const T& value) {
    const Words encoded = encode(value);
    bool is_news = core.scan.load(std::memory_order_relaxed) == nullptr;
    for (std::size_t i = 0; i < words; ++i)
      is_news |= storage_[spare + i].load(std::memory_order_relaxed) != encoded[i];
    if (is_news) [[unlikely]] {
      core.publish(encoded.data());
    } else {
      touch(Global::signals, Touch::read);
    }
  }

  SignalCore core;

 private:
  static void print(std::ostream& out, const Word* encoded) {
    [[maybe_unused]] const T value = decode(encoded);
    if constexpr (std::is_same_v<T, bool>) {
      out << (value ? "true" : "false");
    } else if constexpr (std::is_arithmetic_v<T>) {
      out << +value;
    } else if constexpr (requires { out << value; }) {
      out << value;
    } else if constexpr (std::is_enum_v<T>) {
      out << +static_cast<std::underlying_type_t<T>>(value);
    } else {
      out << "a value with no operator<<";
    }
  }
};

}  // namespace troupe::detail
