#pragma once

#include "cluster/two_nodes.hpp"
#include "support/count.hpp"

// What interactions promise is tested in the same words in one process, on one node and on several.
namespace support::conformance {

inline const troupe::Channel<int> number{"number"};
inline const troupe::Channel<int> reply{"reply"};
inline const troupe::Role<Atomic<int>> source{"source"};
inline const troupe::Role<Atomic<int>> sink{"sink"};

inline bool is_positive(const Atomic<int>& count) { return count.get() > 0; }
inline bool is_zero(const Atomic<int>& count) { return count.get() == 0; }

inline troupe::Definition move_one() {
  return troupe::define("move")
      .role(source, [](Act&, Atomic<int>& count) { count.update([](int& n) { --n; }); })
      .role(sink, [](Act&, Atomic<int>& count) { count.update([](int& n) { ++n; }); });
}

inline void send_one(Act& act) { act.send(number, 1); }
inline void receive_one(Act& act) { EXPECT_EQ(act.receive(number), 1); }

enum class Layout : std::uint8_t { one_process, one_node, three_nodes };

// Where one test's interactions are played.
class Rig {
 public:
  Rig(Layout layout, const std::function<Access()>& make_access) {
    if (layout == Layout::one_process) return;
    const Access& access = access_.emplace(make_access());
    first_.emplace(access, NodeOptions{.name = "a", .lease = 20s});
    if (layout == Layout::one_node) return;
    second_.emplace(access, NodeOptions{.name = "b", .lease = 20s});
    third_.emplace(access, NodeOptions{.name = "c", .lease = 20s});
  }
  void expect_nothing_left() const { EXPECT_TRUE(!access_ || is_clean(*access_)); }

 protected:
  template <class... Channels>
  Sides make(const troupe::Definition& definition, const Channels&... channels) {
    const Interaction built = definition.build();
    if (!first_) return {built, built, built};
    const Interaction own = first_->bind(built, channels...);
    if (!second_ || !third_) return {own, own, own};
    return {own, second_->bind(built, channels...), third_->bind(built, channels...)};
  }
  static troupe::Definition nest(const Sides& inner, const std::string& name = "outer") {
    return pair(enter(inner.giving, giver), enter(inner.taking, taker), name);
  }

  void move(const Sides& sides, std::vector<Program> outsiders = {}) {
    outsiders.insert(outsiders.end(), {[&] { sides.giving.play(source, left); },
                                       [&] { sides.taking.play(sink, right); }});
    together(outsiders);
  }
  // Each side must throw the same. Returns the giver's.
  template <class Exception>
  Exception thrown(const Sides& sides, const auto& give, const auto& take) {
    std::array<std::vector<Exception>, 2> errors;
    together({[&] { errors[0].push_back(thrown_by<Exception>([&] { give(sides.giving); })); },
              [&] { errors[1].push_back(thrown_by<Exception>([&] { take(sides.taking); })); }});
    EXPECT_STREQ(errors[0].at(0).what(), errors[1].at(0).what());
    return errors[0].at(0);
  }
  template <class Exception>
  Exception thrown(const Sides& sides) {
    return thrown<Exception>(
        sides, [](const Interaction& own) { own.play(giver); },
        [](const Interaction& own) { own.play(taker); });
  }
  template <class Exception>
  Exception thrown_by_move(const Sides& sides) {
    return thrown<Exception>(
        sides, [&](const Interaction& own) { own.play(source, left); },
        [&](const Interaction& own) { own.play(sink, right); });
  }
  Body note(const std::string& entry) {
    return [this, entry](Act&) { journal.add(entry); };
  }
  static Body undone_by(const Body& compensation) {
    return [compensation](Act& act) { act.on_undo([&act, compensation] { compensation(act); }); };
  }

  Atomic<int> left{0};  // Only the giver uses this, and only the taker that.
  Atomic<int> right{0};
  Journal journal;

 private:
  std::optional<Access> access_;
  std::optional<Node> first_;
  std::optional<Node> second_;
  std::optional<Node> third_;
};

class Conformance : public testing::TestWithParam<Layout> {};

template <class Case>
void run_case(Layout layout, const std::function<Access()>& make_access) {
  Case one{layout, make_access};
  one.run();
  one.expect_nothing_left();
}

template <class Case>
void run_on_etcd(Layout layout) {
  run_case<Case>(layout, [] { return shared_etcd().access(); });
}

template <class Case>
void run_simulated_and_on_etcd(Layout layout) {
  const int seeds = count_from("TROUPE_CLUSTER_SEEDS", 5);
  simulated([layout] { run_case<Case>(layout, [] { return Access{}; }); }, seeds);
  if (!testing::Test::HasFailure()) run_on_etcd<Case>(layout);
}

}  // namespace support::conformance

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are names.
#define CONFORMANCE_CASE(name, runner)                          \
  struct name##Case : Rig {                                     \
    using Rig::Rig;                                             \
    void run();                                                 \
  };                                                            \
  TEST_P(Conformance, name) { runner<name##Case>(GetParam()); } \
  void name##Case::run()
// NOLINTEND(bugprone-macro-parentheses)

#define CONFORMANCE(name) CONFORMANCE_CASE(name, run_simulated_and_on_etcd)
// For one that blocks a thread, or needs a real one.
#define CONFORMANCE_IN_REAL_TIME(name) CONFORMANCE_CASE(name, run_on_etcd)
