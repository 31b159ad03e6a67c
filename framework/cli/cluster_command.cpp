#include <iostream>

#include "commands.hpp"
#include "json.hpp"
#include "text.hpp"

namespace cli {
namespace {

using troupe::cluster::Status;

Json status_json(const Status& status) {
  Json json{{"version", 1},          {"nodes", Json::array()},    {"waiting", Json::array()},
            {"runs", Json::array()}, {"switches", Json::array()}, {"problems", status.problems}};
  for (const auto& [name, interactions] : status.nodes)
    json["nodes"].push_back({{"name", name}, {"interactions", interactions}});
  for (const auto& [interaction, key, player] : status.waiting) {
    json["waiting"].push_back(
        {{"interaction", interaction}, {"key", key}, {"role", player.role}, {"node", player.node}});
  }
  for (const Status::Run& run : status.runs) {
    Json cast = Json::array();
    for (const auto& [role, node] : run.cast) cast.push_back({{"role", role}, {"node", node}});
    json["runs"].push_back({{"id", run.id},
                            {"interaction", run.interaction},
                            {"key", run.key},
                            {"state", run.state},
                            {"cast", cast}});
  }
  for (const auto& [name, state, node, reason] : status.switches) {
    json["switches"].push_back(
        {{"name", name}, {"state", state}, {"node", node}, {"reason", reason}});
  }
  return json;
}

void print_rows(std::vector<std::vector<std::string>> rows) {
  for (std::vector<std::string>& row : rows) {
    for (std::string& cell : row) cell = printable(cell);
  }
  if (rows.size() > 1) std::cout << '\n' << table(rows);
}

void print_status(const Status& status, const std::string& name_space) {
  std::cout << "namespace " << name_space << ": " << counted(status.nodes.size(), "node") << ", "
            << counted(status.waiting.size(), "waiting player") << ", "
            << counted(status.runs.size(), "run") << '\n';
  std::vector<std::vector<std::string>> rows{{"node", "interactions"}};
  for (const auto& [name, interactions] : status.nodes)
    rows.push_back({name, joined(interactions)});
  print_rows(std::exchange(rows, {{"waiting for", "key", "role", "node"}}));
  for (const auto& [interaction, key, player] : status.waiting)
    rows.push_back({interaction, key, player.role, player.node});
  print_rows(std::exchange(rows, {{"run", "interaction", "key", "state", "cast"}}));
  for (const Status::Run& run : status.runs) {
    std::vector<std::string> cast;
    cast.reserve(run.cast.size());
    for (const Status::Role& player : run.cast) cast.push_back(player.role + " on " + player.node);
    rows.push_back({run.id, run.interaction, run.key, run.state, joined(cast)});
  }
  print_rows(std::exchange(rows, {{"switch", "state", "by node", "reason"}}));
  for (const auto& [name, state, node, reason] : status.switches)
    rows.push_back({name, state, node, reason});
  print_rows(rows);
  for (const std::string& problem : status.problems) std::cout << '\n' << problem << '\n';
}

troupe::cluster::Access access_for(const Arguments& arguments) {
  troupe::cluster::Access access = arguments.access;
  // NOLINTNEXTLINE(concurrency-mt-unsafe): there is one thread.
  const char* const password = std::getenv("TROUPE_ETCD_PASSWORD");
  if (password != nullptr) access.password = password;
  if (!access.user.empty() && password == nullptr)
    throw std::invalid_argument{"--user needs its password in the variable TROUPE_ETCD_PASSWORD"};
  return access;
}

}  // namespace

int show_cluster(const Arguments& arguments) {
  const Status status = troupe::cluster::status(access_for(arguments));
  if (arguments.json) {
    std::cout << dump(status_json(status)) << '\n';
  } else {
    print_status(status, arguments.access.name_space);
  }
  return status.problems.empty() ? 0 : 1;
}

int retire_node(const Arguments& arguments) {
  const std::size_t runs = troupe::cluster::retire(access_for(arguments), arguments.node);
  if (arguments.json) {
    std::cout << dump({{"version", 1}, {"node", arguments.node}, {"runs", runs}}) << '\n';
  } else if (runs == 0) {
    std::cout << "Nothing was kept for the node " << arguments.node << ".\n";
  } else {
    std::cout << "Retired the node " << arguments.node << ", and forgot " << counted(runs, "run")
              << " kept for it. Never use its store again.\n";
  }
  return 0;
}

}  // namespace cli
