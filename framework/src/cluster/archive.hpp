#pragma once

#include <optional>
#include <string>
#include <tuple>
#include <vector>

#include "cluster/replica.hpp"

// Writes and reads the fields of moves and of the machine's state. A pointer travels as the name of
// what it points to.
namespace troupe::cluster::detail {

// What a cluster's channels carry.
struct PackedMessage final : Message {
  explicit PackedMessage(std::string encoded) : bytes{std::move(encoded)} {}
  const std::string bytes;
};

class Writer {
 public:
  template <class... Fields>
  void operator()(Fields&&... fields) {
    (put(fields), ...);
  }
  [[nodiscard]] std::string take() noexcept { return std::move(out_.bytes); }

 private:
  template <class T>
  void put(T& value) {
    Format<T>::write(out_, value);
  }
  template <class... Fields>
  void put(std::tuple<Fields...>& fields) {
    std::apply(*this, fields);
  }
  template <class T>
  void put(std::optional<T>& value) {
    out_.boolean(value.has_value());
    if (value) put(*value);
  }
  template <class T, class Allocator>
  void put(std::vector<T, Allocator>& values) {
    out_.array(values.size());
    for (T& value : values) put(value);
  }
  template <class Tag>
  void put(List<Participant, Tag>& line) {
    std::vector<Participant*> all;
    for (Participant& who : line) all.push_back(&who);
    put(all);
  }
  void put(Participant*& who);
  void put(RunState*& run);
  void put(Raising& fault);
  void put(Raising*& fault);
  void put(GuardObjection& objection);
  void put(const move::Channel*& channel);
  void put(std::unique_ptr<Message>& message);
  void put(SiteState& site);
  void put(UndoEntry& entry) { (*this)(entry.number, entry.role); }

  Encoder out_;
  const RunState* run_ = nullptr;  // The latest that was written.
};

// Throws Error if what it reads is malformed.
class Reader {
 public:
  // With an `author`, it reads a move of that site's. That may name only what still exists, and
  // only the site's own members.
  Reader(std::string_view bytes, const Replica& replica, Site author = 0)
      : in_{bytes}, replica_{replica}, author_{author} {}

  template <class... Fields>
  void operator()(Fields&&... fields) {
    (get(fields), ...);
  }
  void finish() const { in_.finish(); }

  // The run that the next fields belong to, unless they name one.
  RunState* run = nullptr;

 private:
  template <class T>
  void get(T& value) {
    value = Format<T>::read(in_);
  }
  template <class... Fields>
  void get(std::tuple<Fields...>& fields) {
    std::apply(*this, fields);
  }
  template <class T>
  void get(std::optional<T>& value) {
    value.reset();
    if (in_.boolean()) get(value.emplace());
  }
  template <class T, class Allocator>
  void get(std::vector<T, Allocator>& values) {
    values.clear();
    for (std::size_t left = in_.array(); left > 0; --left) get(values.emplace_back());
  }
  template <class Tag>
  void get(List<Participant, Tag>& line) {
    std::vector<Participant*> all;
    get(all);
    for (Participant* who : all) {
      if (who == nullptr) Decoder::fail();
      line.push_back(*who);
    }
  }
  void get(Participant*& who);
  void get(RunState*& named);
  void get(Raising& fault);
  void get(Raising*& fault);
  void get(GuardObjection& objection);
  void get(const move::Channel*& channel);
  void get(std::unique_ptr<Message>& message);
  void get(SiteState& site);
  void get(UndoEntry& entry) { (*this)(entry.number, entry.role); }

  Decoder in_;
  const Replica& replica_;
  const Site author_;
  move::Channel channel_;  // These two are what the pointers in a move point to.
  Raising fault_;
};

// How a member is described, in its enrolment and in a snapshot.
struct Arrival {
  [[nodiscard]] static Arrival of(const Member& member);

  std::uint64_t number = 0;
  std::uint64_t outer = 0;  // 0 at the top level.
  std::size_t role = 0;
  std::string shape;
  std::string key;
  auto fields() { return std::tie(number, outer, role, shape, key); }
};

// A move starts with its place in AnyMove, or with one of these.
enum class NodeMoveKind : std::uint8_t { lose = 100, suspect, acknowledge };

[[nodiscard]] std::string encode_move(AnyMove move);
[[nodiscard]] std::string encode_move(node_move::Lose move);
[[nodiscard]] std::string encode_move(node_move::Suspect move);
[[nodiscard]] std::string encode_move(node_move::Acknowledge move);

}  // namespace troupe::cluster::detail
