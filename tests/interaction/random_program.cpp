#include "random_program.hpp"

#include <atomic>
#include <random>

#include "support/handover.hpp"

namespace support {
namespace {

constexpr std::size_t cast_size = 3;
const std::array<troupe::Role<>, cast_size> roles{troupe::Role<>{"r0"}, troupe::Role<>{"r1"},
                                                  troupe::Role<>{"r2"}};
const std::array<std::string, 7> exceptions{"universal", "device",   "jam",    "slip",
                                            "timeout",   "deadlock", "stopped"};

using Accounts = std::array<Atomic<int>, 3>;

// What one top-level interaction has done, in a shared object and in the outside world.
struct Work {
  Atomic<int> recorded{0};
  std::atomic<int> device{0};
};

class Author {
 public:
  Author(std::uint64_t seed, Accounts& accounts, Work& work)
      : random_{seed}, accounts_{accounts}, work_{work} {}

  Interaction interaction(std::size_t size, int depth) {
    auto definition = troupe::define("i" + std::to_string(++names_));
    definition.exceptions(faults().combine<BlankLost, Jam, Slip>());
    write_stage(definition, size, depth, 0);
    if (chance(4)) {
      definition.guard([&object = account(), least = static_cast<int>(below(2))](const Cast&) {
        return object.get() >= least;
      });
      definition.entry_deadline(some_time() + 200us);
    }
    return all_.emplace_back(definition.build());
  }

  Program stopper() {
    if (!chance(4)) return [] {};
    return [target = all_[below(all_.size())], time = some_time()] {
      sleep_for(time);
      target.request_stop();
    };
  }

 private:
  std::size_t below(std::size_t limit) { return random_() % limit; }
  bool chance(std::size_t one_in) { return below(one_in) == 0; }
  std::chrono::microseconds some_time() { return static_cast<int>(below(4)) * 100us; }
  Atomic<int>& account() { return accounts_[below(accounts_.size())]; }

  std::vector<std::vector<Body>> write_scripts(std::size_t size, int depth) {
    std::vector<std::vector<Body>> scripts(size);
    for (std::size_t round = below(4); round > 0; --round) {
      if (depth < 2 && chance(3)) {
        const std::size_t nested_size = 1 + below(size);
        const Interaction nested = interaction(nested_size, depth + 1);
        const std::size_t shift = below(size);
        for (std::size_t role = 0; role < nested_size; ++role) {
          if (!chance(20))
            scripts[(role + shift) % size].push_back(wrap(enter(nested, roles[role])));
        }
      } else if (chance(4)) {
        scripts[below(size)].push_back(
            wrap([channel = channel_](Act& act) { act.send(channel, 0); }));
        scripts[below(size)].push_back(
            wrap([channel = channel_](Act& act) { act.receive(channel); }));
      } else {
        for (auto& script : scripts) script.push_back(wrap(step()));
      }
    }
    return scripts;
  }

  template <class Stage>
  void write_stage(Stage& stage, std::size_t size, int depth, int chain) {
    const std::vector<std::vector<Body>> scripts = write_scripts(size, depth);
    for (std::size_t role = 0; role < size; ++role) {
      stage.role(roles[role], [script = scripts[role]](Act& act) {
        for (const Body& next : script) next(act);
      });
    }
    if (chance(6)) stage.deadline(some_time());
    if (chance(6))
      stage.assertion([&object = account()](const Cast&) { return object.get() >= 0; });
    const std::size_t specific = 1 + below(exceptions.size() - 1);
    for (std::size_t count = chain < 2 ? below(3) : 0; count > 0; --count) {
      auto handler = troupe::handler("h" + std::to_string(++names_));
      write_stage(handler, size, depth + 1, chain + 1);
      if (chance(2)) handler.rollback_first();
      if (chance(3)) handler.retry({.times = 2, .backoff = some_time()});
      stage.on(exceptions[count == 1 ? 0 : specific], handler);
    }
  }

  Body step() {
    switch (below(8)) {
      case 0: return chance(2) ? raise<Jam> : raise<Slip>;
      case 1: return [time = some_time()](Act&) { sleep_for(time); };
      case 2: return [&object = account()](Act&) { static_cast<void>(object.get()); };
      case 3:
      case 4:
        return [&work = work_](Act& act) {
          act.on_undo([&work] { --work.device; });
          ++work.device;
          work.recorded.update([](int& n) { ++n; });
        };
      default:
        return [&from = account(), &to = account()](Act&) {
          troupe::atomically([&] {
            from.update([](int& n) { --n; });
            to.update([](int& n) { ++n; });
          });
        };
    }
  }

  Body wrap(const Body& body) {
    if (chance(8)) {
      return [body](Act& act) {
        const troupe::Shield shield;
        body(act);
      };
    }
    if (!chance(8)) return body;
    return [body](Act& act) {
      try {
        body(act);
      } catch (...) {
        return;
      }
    };
  }

  std::mt19937_64 random_;
  Accounts& accounts_;
  Work& work_;
  troupe::Channel<int> channel_{"channel", 1};
  std::vector<Interaction> all_;
  int names_ = 0;
};

}  // namespace

void play_random_program(std::uint64_t seed) {
  Accounts accounts;
  std::array<Work, 2> work;
  std::array<std::array<std::string, cast_size>, 2> outcomes;
  std::vector<Program> players;
  for (std::size_t side = 0; side < 2; ++side) {
    Author author{2 * seed + side, accounts, work[side]};
    const Interaction top = author.interaction(cast_size, 0);
    for (std::size_t role = 0; role < cast_size; ++role) {
      players.emplace_back([&, top, side, role] {
        outcomes[side][role] = outcome_of(top, roles[role]);
        EXPECT_NO_THROW(troupe::checkpoint());
      });
    }
    players.push_back(author.stopper());
  }
  together(players);

  SCOPED_TRACE("program " + std::to_string(seed));
  EXPECT_EQ(accounts[0].get() + accounts[1].get() + accounts[2].get(), 0);
  for (std::size_t side = 0; side < 2; ++side) {
    EXPECT_THAT(outcomes[side], testing::Each(outcomes[side][0]));
    EXPECT_LE(work[side].recorded.get(), work[side].device);
    if (outcomes[side][0].starts_with("aborted")) {
      EXPECT_EQ(work[side].device, 0);
    }
  }
}

}  // namespace support
