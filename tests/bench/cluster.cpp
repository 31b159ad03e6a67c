// A run between two nodes, beside one write to the same etcd, which has one member on loopback.

#include <list>
#include <troupe/cluster.hpp>
#include <troupe/troupe.hpp>

#include "cluster/rig/etcd_servers.hpp"
#include "comparison.hpp"
#include "support/loopback.hpp"

namespace bench {
namespace {

using Balance = troupe::Atomic<int>;

std::string request_to_write() {
  const std::string body = R"({"key":"YmVuY2g=","value":"dmFsdWU="})";
  return "POST /v3/kv/put HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: " +
         std::to_string(body.size()) + "\r\n\r\n" + body;
}

// Every transaction that writes takes the next revision, as this one does.
std::int64_t take_revision() {
  const support::Loopback etcd{support::shared_etcd().ports[0]};
  etcd.send(request_to_write());
  const std::string reply = etcd.receive();
  const std::string label = R"("revision":")";
  const std::size_t place = reply.find(label);
  require(place != std::string::npos, "etcd gives no revision");
  return std::stoll(reply.substr(place + label.size()));
}

// Through the same gateway, on a connection that stays open.
Seconds etcd_writes(std::int64_t count) {
  const support::Loopback etcd{support::shared_etcd().ports[0]};
  const std::string request = request_to_write();
  return time([&] {
    for (std::int64_t write = 0; write < count; ++write) {
      etcd.send(request);
      const std::string reply = etcd.receive();
      require(reply.starts_with("HTTP/1.1 200") && reply.find("}}") != std::string::npos,
              "etcd refuses a write");
    }
  });
}

// Each role changes an object in memory. If `checked`, there is a guard and an assertion. If
// one is `late`, it comes when the other is waiting, and only its time in `play` counts.
Work runs_at(std::size_t keys, bool checked = false, bool late = false) {
  return [=](std::int64_t count) {
    const std::array roles{troupe::Role<Balance>{"payer"}, troupe::Role<Balance>{"payee"}};
    const auto change = [](troupe::Act&, Balance& balance) { balance.update([](int& n) { ++n; }); };
    const auto sound = [](const Balance& balance) { return balance.get() >= 0; };
    auto definition = troupe::define("transfer").role(roles[0], change).role(roles[1], change);
    if (checked) definition.guard(roles[0], sound).assertion(roles[1], sound);
    const troupe::cluster::Access access = support::shared_etcd().access();
    troupe::cluster::Node first{access, {.name = "first"}};
    troupe::cluster::Node second{access, {.name = "second"}};
    const std::array sides{first.bind(definition.build()), second.bind(definition.build())};
    troupe::Runtime runtime;
    Seconds in_play{0};
    const Seconds whole = time_party(2 * keys, [&](std::size_t player) {
      return runtime.spawn("player", [&, player] {
        Balance balance;
        for (std::int64_t run = 0; run < count / static_cast<std::int64_t>(keys); ++run) {
          if (late && player == 1) troupe::sleep_for(std::chrono::milliseconds{3});
          const Seconds taken = time([&] {
            sides.at(player % 2).play(roles.at(player % 2), balance, {.key = player / 2});
          });
          if (player == 1) in_play += taken;
        }
      });
    });
    return late ? in_play : whole;
  };
}

// The processor time that etcd spends, while other nodes have the interaction bound and are idle.
Work etcd_work_beside(std::size_t idle_nodes) {
  return [=](std::int64_t count) {
    const std::array roles{troupe::Role<>{"giver"}, troupe::Role<>{"taker"}};
    const auto nothing = [](troupe::Act&) {};
    const troupe::Interaction handover =
        troupe::define("handover").role(roles[0], nothing).role(roles[1], nothing).build();
    const troupe::cluster::Access access = support::shared_etcd().access();
    std::list<troupe::cluster::Node> nodes;
    std::vector<troupe::Interaction> sides;
    while (nodes.size() < roles.size() + idle_nodes) {
      const troupe::cluster::NodeOptions options{.name = "node" + std::to_string(nodes.size())};
      sides.push_back(nodes.emplace_back(access, options).bind(handover));
    }
    troupe::Runtime runtime;
    const auto play = [&](std::int64_t runs) {
      static_cast<void>(time_party(roles.size(), [&](std::size_t role) {
        return runtime.spawn("player", [&, role] {
          for (std::int64_t run = 0; run < runs; ++run) sides.at(role).play(roles.at(role));
        });
      }));
    };
    play(20);  // Until the nodes have heard of each other.
    const support::Process& etcd = support::shared_etcd().process(0);
    const std::chrono::nanoseconds before = etcd.processor_time();
    play(count);
    return Seconds{etcd.processor_time() - before};
  };
}

}  // namespace

// Of runs one after another, with the nodes' joining and leaving spread over them.
Figures etcd_transaction_figures() {
  constexpr std::int64_t runs = 1000;
  Figures figures;
  for (const bool checked : {false, true}) {
    const std::int64_t before = take_revision();
    runs_at(1, checked)(runs);
    figures.emplace_back(
        checked ? "etcd_transactions_of_a_checked_run" : "etcd_transactions_of_a_run",
        static_cast<double>(take_revision() - before) / runs);
  }
  return figures;
}

std::vector<Comparison> cluster_comparisons() {
  return {{"cluster_latency_vs_etcd_write", runs_at(1, false, true), etcd_writes, 50, false},
          {"cluster_checked_latency_vs_etcd_write", runs_at(1, true, true), etcd_writes, 50, false},
          {"cluster_1_key_vs_etcd_write", runs_at(1), etcd_writes, 50, false},
          {"cluster_10_keys_vs_etcd_write", runs_at(10), etcd_writes, 200, false},
          {"cluster_100_keys_vs_etcd_write", runs_at(100), etcd_writes, 500, false},
          {"cluster_etcd_work_with_24_idle_nodes_vs_none", etcd_work_beside(24),
           etcd_work_beside(0), 100, false}};
}

}  // namespace bench
