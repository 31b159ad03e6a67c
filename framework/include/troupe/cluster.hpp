#pragma once

#include <chrono>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "troupe/channel.hpp"
#include "troupe/codec.hpp"
#include "troupe/exception_tree.hpp"
#include "troupe/interaction.hpp"

namespace troupe {
class Store;
}

// The whole of troupe::cluster: interactions whose roles are played in different processes.
namespace troupe::cluster {

namespace detail {

class Membership;

// How a channel's values travel.
struct Carrier {
  std::shared_ptr<const troupe::detail::ChannelId> channel;
  std::string type;
  std::string (*encode)(const troupe::detail::Message&);
  std::unique_ptr<troupe::detail::Message> (*decode)(std::string_view);
};

template <class T>
[[nodiscard]] Carrier carrier_for(const Channel<T>& channel) {
  using namespace troupe::detail;
  return {PrivateAccess::id(channel), Format<T>::name(),
          [](const Message& message) {
            return encode(static_cast<const MessageOf<T>&>(message).value);
          },
          [](std::string_view bytes) -> std::unique_ptr<Message> {
            return std::make_unique<MessageOf<T>>(decode<T>(bytes));
          }};
}

}  // namespace detail

// etcd cannot be reached or refuses, the node is cut off, or nodes do not fit together. No run has
// started.
class ClusterError : public Error {
 public:
  using Error::Error;
};

// Stands for an exception that was raised on another node, and has no Codec. Its name is its node
// in the tree.
class RemoteFault : public Fault {
 public:
  RemoteFault(const std::string& name, const std::string& message, const std::string& origin)
      : Fault{name, message}, origin_{origin} {}

  // The name of the node that raised it.
  [[nodiscard]] const char* origin() const noexcept { return origin_.what(); }

 private:
  std::runtime_error origin_;  // A string that is copied without throwing.
};

// How to reach a cluster.
struct Access {
  // Members of one etcd cluster, as http://HOST:PORT or https://HOST:PORT.
  std::vector<std::string> endpoints;
  // Only nodes with the same namespace meet. Up to 100 letters, digits, and the signs . _ -
  std::string name_space = "default";

  std::string user = {};
  std::string password = {};
  // PEM files. Without an `authority`, certificates are checked against the system's.
  std::string authority = {};
  std::string certificate = {};
  std::string private_key = {};

  // How long to go on trying to reach etcd, when joining or asking for the status.
  Duration patience = std::chrono::seconds{5};
};

struct NodeOptions {
  // Unique in the namespace, of the same form, and the same after a restart.
  std::string name;
  // After this long without a sign of life, the others take the node for lost. From 2 s to 1 h.
  std::chrono::seconds lease{5};
  // A run that waits this long for a lock raises Deadlock, since no node can see a cycle that goes
  // through others.
  Duration lock_timeout = std::chrono::seconds{2};
  // Where its stored objects are, if it has any. Join before attaching them, and destroy the Node
  // before the Store.
  Store* store = nullptr;
  // Called on the node's thread when it has lost touch with etcd, before its lease can expire. Its
  // roles have just been interrupted.
  std::function<void()> make_safe = nullptr;
  // Takes the place of the lease for every node of a run that this one is in. From 200 ms to the
  // lease. Choose more than etcd takes to elect a leader, unless runs may abort whenever it does.
  std::optional<Duration> run_timeout = std::nullopt;
};

// This process's place in a cluster. It has one thread. Thread-safe. Inside a simulation it needs
// no etcd: it meets the other nodes of that simulation in memory.
class Node {
 public:
  // Joins, and settles what the store had prepared. Throws UsageError for bad options, and
  // otherwise ClusterError, after the `patience` or, if the name is in use, that node's lease and 2
  // s.
  Node(Access access, NodeOptions options);
  // Leaves at once, as if cut off, and waits for its players to leave their runs.
  ~Node();
  Node(const Node&) = delete;
  Node& operator=(const Node&) = delete;

  // Returns the interaction as it is played across the cluster. Name every channel that it uses;
  // their values must be storable. Bind nested interactions too, unless this node plays all their
  // roles; inside a role, either handle will do.
  //
  // Throws UsageError if a guard, precondition or assertion sees the whole cast, or if the name is
  // already bound. Its `play` may also throw ClusterError and OutcomeUnknown.
  template <class... Values>
  [[nodiscard]] Interaction bind(const Interaction& interaction,
                                 const Channel<Values>&... channels) {
    return bind_erased(interaction, {detail::carrier_for(channels)...});
  }

  // Checkpoint. A node that is cut off keeps trying to join again. Returns whether it has.
  [[nodiscard]] bool wait_until_joined(Duration timeout) const;

 private:
  [[nodiscard]] Interaction bind_erased(const Interaction& interaction,
                                        std::vector<detail::Carrier> carriers);

  std::shared_ptr<detail::Membership> membership_;
};

struct Status {
  struct Member {
    std::string name;
    std::vector<std::string> interactions;
  };
  struct Role {
    std::string role;
    std::string node;
  };
  struct Waiting {
    std::string interaction;
    std::string key;
    Role player;
  };
  struct Run {
    std::string id;
    std::string interaction;
    std::string key;
    std::string state;  // In words.
    std::vector<Role> cast;
  };
  // One trip or hold that has not been reset or resumed.
  struct Switch {
    std::string name;
    std::string state;  // "tripped" or "held".
    std::string node;
    std::string reason;
  };

  std::vector<Member> nodes;
  std::vector<Waiting> waiting;
  std::vector<Run> runs;              // Those that have ended stay until no node can need them.
  std::vector<std::string> problems;  // Records that cannot be read.
  std::vector<Switch> switches = {};
};

// Looks at a cluster without joining it. Throws ClusterError.
[[nodiscard]] Status status(const Access& access);

// Lets the cluster forget the commits that it keeps for a node which will never return, and returns
// how many there were. That node's store must never be used again, since it would take them for
// aborted. Throws ClusterError, also if the node is in the cluster.
std::size_t retire(const Access& access, const std::string& node);

}  // namespace troupe::cluster
