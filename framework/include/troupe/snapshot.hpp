#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace troupe {

// What a program is doing and waiting for. Its parts are gathered one after another while it runs,
// so an id in one may be missing from another. An id of 0 means none. Later releases may add
// members, at the end.
struct Snapshot {
  struct Signal {
    std::string name;
    std::string value;  // As `operator<<` prints it. Empty if it is stale.
    bool is_output = false;
    bool is_stale = false;
  };

  // What has a lock or a mutex that a player wants, or is ahead of it in the queue.
  struct Holder {
    std::uint64_t player = 0;
    std::uint64_t run = 0;
  };
  struct Player {
    enum class State : std::uint8_t {
      running,  // Or ready to, or blocked in a call that is not Troupe's.
      waiting,
      // Its worker has not answered, since a player has not let go of it or nobody polls it. The
      // holder, if there is one, is that player.
      held_up,
    };
    std::uint64_t id = 0;  // As in events.
    std::string name;
    State state = State::running;
    std::string waits_for = {};  // As in `a lock on the object "stock"`.
    std::chrono::nanoseconds waited{0};
    std::vector<Holder> holders = {};  // The first few.
    std::vector<Signal> signals = {};  // The first few that its `wait_until` read.
  };

  struct Role {
    std::string name;
    std::uint64_t player = 0;
    std::string node = {};    // If its player is on another.
    bool is_playing = false;  // It has yet to finish the stage.
  };
  struct Run {
    std::uint64_t id = 0;
    std::uint64_t parent = 0;
    std::string interaction;
    std::string key;
    std::string stage;  // "body", or the name of a handler.
    std::string step;   // In words, such as "playing" or "compensating".
    unsigned attempt = 1;
    bool is_interrupted = false;
    std::uint64_t leader = 0;  // The player that is taking a step for them all.
    std::string held_by = {};  // The name of a HoldSwitch.
    std::vector<Role> roles = {};
  };

  // The players that wait to enter one interaction, under one key and in one enclosing run.
  struct Queue {
    enum class Obstacle : std::uint8_t { earlier_run, missing_roles, hold, false_guard, checking };
    struct Line {
      std::string role;
      std::vector<std::uint64_t> players = {};  // The first hundred, with 0 for another node's.
      bool has_more = false;
    };
    std::string interaction;
    std::string key;
    std::uint64_t parent = 0;
    Obstacle obstacle = Obstacle::checking;
    std::vector<Line> lines = {};  // One for each role. Those of missing roles are empty.
    std::uint64_t earlier_run = 0;
    std::uint64_t checker = 0;  // The player that is evaluating the guards.
    std::string held_by = {};
    // Of a false guard: which it is, and the first few things that it read.
    std::string guard = {};
    std::vector<std::string> objects = {};
    std::vector<Signal> signals = {};
  };

  struct Switch {
    std::string name;
    bool is_hold = false;
    bool is_set = false;  // Tripped, or held.
    std::string reason = {};
  };
  struct Question {
    std::string person;  // The Operator's name.
    std::uint64_t number = 0;
    std::string asker;
    std::string text;
    std::vector<std::string> choices;
  };
  struct Scan {
    std::string driver;
    std::chrono::nanoseconds period{0};
    std::uint64_t scans = 0;
    std::uint64_t overruns = 0;
    std::uint64_t failures = 0;
    bool has_failed = false;
    // How long a scan has taken, and how long ago the latest ended, whether or not it succeeded.
    std::chrono::nanoseconds latest{0};
    std::chrono::nanoseconds longest{0};
    std::chrono::nanoseconds idle{0};
  };
  struct Store {
    std::string path;
    std::uint64_t syncs = 0;
    std::chrono::nanoseconds time_in_syncs{0};
    bool has_failed = false;
  };
  struct Node {
    std::string name;
    std::string name_space;
    bool is_joined = false;
    std::string trouble = {};
    std::vector<std::string> members = {};  // With itself.
    std::chrono::nanoseconds round_trip{0};
    std::size_t runs_in_doubt = 0;
  };

  // Every fiber, and each thread that waits or that another part refers to. By id.
  std::vector<Player> players;
  std::vector<Run> runs;
  std::vector<Queue> queues;
  std::vector<Signal> signals;
  std::vector<Switch> switches;
  std::vector<Question> questions;  // The oldest hundred of each operator.
  std::vector<Scan> scans;
  std::vector<Store> stores;
  std::vector<Node> nodes;
};

// Any thread or fiber may call it, but not an observer. It waits for no run, and for a worker only
// while that keeps answering within 100 ms. Not a checkpoint. Outside a simulation it leaves out
// simulated ones; inside, it has only that simulation's players, runs and queues.
[[nodiscard]] Snapshot take_snapshot();

}  // namespace troupe
