// Drives two roles of one run and two independent players through random commands, one at a time,
// and compares every wait and every value with a direct transcription of Moss's rules.

#include <rapidcheck.h>

#include <array>
#include <map>
#include <optional>
#include <set>

#include "support/worlds.hpp"

namespace {

using namespace support;

constexpr std::size_t actors = 4;
constexpr std::size_t objects = 3;
enum class Op : std::uint8_t { begin, commit, abort, read, write, update };

struct Command {
  std::size_t actor;
  Op op;
  std::size_t object;
  int value;
};

// A transaction is the path from its root, so an ancestor is a prefix.
using Path = std::vector<int>;

class Model {
 public:
  [[nodiscard]] bool can_end(std::size_t actor) const {
    return paths_[actor].size() > (actor < 2 ? 1U : 0U);
  }

  // Returns what an access sees, or nothing if it must wait.
  std::optional<int> apply(const Command& command) {
    Path& path = paths_[command.actor];
    if (command.op == Op::begin) path.push_back(++last_id_);
    if (command.op == Op::commit || command.op == Op::abort) end(path, command.op == Op::commit);
    if (command.op < Op::read) return 0;
    const bool alone = path.empty();
    if (alone) path.push_back(++last_id_);
    const std::optional<int> seen = access(path, command);
    if (alone) end(path, true);
    return seen;
  }

 private:
  struct Record {
    std::set<std::size_t> read;
    std::map<std::size_t, int> found;  // For each object written.
  };

  std::optional<int> access(const Path& path, const Command& command) {
    const std::size_t object = command.object;
    for (const auto& [holder, record] : records_) {
      const bool ancestor =
          holder.size() <= path.size() && std::equal(holder.begin(), holder.end(), path.begin());
      const bool conflict =
          record.found.contains(object) || (command.op != Op::read && record.read.contains(object));
      if (conflict && !ancestor) return std::nullopt;
    }
    const int before = values_[object];
    if (command.op != Op::write) records_[path].read.insert(object);
    if (command.op != Op::read) {
      records_[path].found.emplace(object, before);
      values_[object] = command.value;
    }
    return command.op == Op::write ? 0 : before;
  }

  void end(Path& path, bool commit) {
    Record record = records_[path];
    records_.erase(path);
    path.pop_back();
    if (!commit) {
      for (const auto& [object, found] : std::exchange(record.found, {})) values_[object] = found;
    }
    if (path.empty()) return;
    records_[path].read.merge(record.read);
    records_[path].found.merge(record.found);
  }

  std::array<Path, actors> paths_{Path{0}, Path{0}, Path{}, Path{}};
  std::map<Path, Record> records_;
  std::array<int, objects> values_{};
  int last_id_ = 0;
};

// Obeys commands. One that waits is called off with an alert.
class Actor {
 public:
  explicit Actor(std::array<troupe::Atomic<int>, objects>& shared) : shared_{shared} {}

  void obey() {
    for (player_ = troupe::this_player();;) {
      go_.acquire();
      result_ = 0;
      if (command_.op == Op::commit) return;
      if (command_.op == Op::abort) throw Abort{};
      try {
        perform();
      } catch (const Abort&) {
        result_ = 0;
      } catch (const troupe::Alerted&) {
        result_.reset();
      }
    }
  }

  std::optional<int> order(const Command& command) {
    command_ = command;
    go_.release();
    troupe::sleep_for(1s);
    if (result_) return result_;
    player_.alert();
    troupe::sleep_for(1s);
    return result_;
  }

 private:
  struct Abort {};

  void perform() {
    if (command_.op == Op::begin) return troupe::atomically([this] { obey(); });
    result_.reset();
    troupe::Atomic<int>& object = shared_[command_.object];
    if (command_.op == Op::read) {
      result_ = object.get();
    } else if (command_.op == Op::update) {
      result_ = object.update([&](int& n) { return std::exchange(n, command_.value); });
    } else {
      object.set(command_.value);
      result_ = 0;
    }
  }

  std::array<troupe::Atomic<int>, objects>& shared_;
  troupe::Player player_ = troupe::this_player();
  troupe::Semaphore go_{false};
  Command command_{};
  std::optional<int> result_;
};

// Returns the number of the first command on which the two disagree, or 0.
int first_disagreement(const std::vector<std::uint16_t>& codes) {
  std::array<troupe::Atomic<int>, objects> shared;
  std::array<Actor, actors> cast{Actor{shared}, Actor{shared}, Actor{shared}, Actor{shared}};
  const std::array roles{troupe::Role<Actor>{"a"}, troupe::Role<Actor>{"b"}};
  const auto obey = [](troupe::Act&, Actor& actor) { actor.obey(); };
  const auto pair = troupe::define("pair").role(roles[0], obey).role(roles[1], obey).build();
  troupe::Runtime runtime;
  for (std::size_t i = 0; i < 2; ++i) {
    runtime.spawn("role", [&, i] { EXPECT_THROW(pair.play(roles[i], cast[i]), troupe::Aborted); });
    runtime.spawn("independent", [&, i] { cast[2 + i].obey(); });
  }
  Model model;
  int number = 0;
  troupe::sleep_for(1s);
  for (const std::size_t code : codes) {
    Command command{code % actors, static_cast<Op>(code / actors % 6), code / 24 % objects,
                    ++number};
    const bool ends = command.op == Op::commit || command.op == Op::abort;
    if (ends && !model.can_end(command.actor)) command.op = Op::begin;
    if (cast[command.actor].order(command) != model.apply(command)) return number;
  }
  return 0;
}

TEST(LockModel, WaitsAndValuesAgreeWithMossRules) {
  REQUIRE_FIBERS();
  EXPECT_TRUE(rc::check([] {
    const auto code = rc::gen::resize(100, rc::gen::inRange<std::uint16_t>(0, 72));
    const auto codes = *rc::gen::scale(2, rc::gen::container<std::vector<std::uint16_t>>(code));
    int disagreement = 0;
    troupe::testing::simulate({}, [&] { disagreement = first_disagreement(codes); });
    RC_ASSERT(disagreement == 0);
  }));
}

}  // namespace
