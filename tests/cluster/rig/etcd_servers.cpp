#include "cluster/rig/etcd_servers.hpp"

#include <netinet/in.h>
#include <sys/socket.h>

#include <nlohmann/json.hpp>
#include <random>

namespace support {
namespace {

// Returns the port, or 0 if it is taken.
std::uint16_t bind_to(int socket, std::uint16_t port) {
  sockaddr_in address{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {}};
  socklen_t size = sizeof address;
  if (bind(socket, reinterpret_cast<sockaddr*>(&address), size) != 0) return 0;
  getsockname(socket, reinterpret_cast<sockaddr*>(&address), &size);
  return ntohs(address.sin_port);
}

// Below the range that the system hands out, so that it stays free while its member is down.
std::uint16_t free_port() {
  for (std::random_device random;;) {
    const int probe = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    const std::uint16_t port =
        bind_to(probe, static_cast<std::uint16_t>(12'000 + random() % 20'000));
    close(probe);
    if (port != 0) return port;
  }
}

}  // namespace

std::pair<int, std::uint16_t> listen_anywhere() {
  const int listener = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
  const std::uint16_t port = bind_to(listener, 0);
  if (port == 0 || listen(listener, 64) != 0) throw std::runtime_error{"cannot listen on loopback"};
  return {listener, port};
}

bool eventually(const std::function<bool()>& condition) {
  for (const auto limit = troupe::now() + std::chrono::seconds{20}; !condition();) {
    if (troupe::now() > limit) return false;
    troupe::sleep_for(std::chrono::milliseconds{10});
  }
  return true;
}

EtcdServers::EtcdServers(std::size_t members, std::vector<std::string> options,
                         const std::string& certificate)
    : scheme_{certificate.empty() ? "http" : "https"},
      options_{std::move(options)},
      processes_(members) {
  std::string cluster;
  for (std::size_t member = 0; member < members; ++member) {
    ports.push_back(free_port());
    peers_.push_back("http://127.0.0.1:" + std::to_string(free_port()));
    cluster += (member > 0 ? ",m" : "m") + std::to_string(member) + "=" + peers_.back();
  }
  options_.push_back("--initial-cluster=" + cluster);
  if (!certificate.empty())
    options_.insert(options_.end(), {"--cert-file=" + certificate, "--key-file=" + certificate});
  for (std::size_t member = 0; member < members; ++member) launch(member);
  for (std::size_t member = 0; member < members; ++member) await(member);
}

std::string EtcdServers::url(std::size_t member) const {
  return scheme_ + "://127.0.0.1:" + std::to_string(ports.at(member));
}

void EtcdServers::launch(std::size_t member) {
  const std::string name = "m" + std::to_string(member);
  std::filesystem::remove(scratch_.path(name + ".log"));
  std::vector<std::string> command{"setpriv",
                                   "--pdeathsig=KILL",
                                   "etcd",
                                   "--name=" + name,
                                   "--data-dir=" + scratch_.path(name),
                                   "--listen-client-urls=" + url(member),
                                   "--advertise-client-urls=" + url(member),
                                   "--listen-peer-urls=" + peers_[member],
                                   "--initial-advertise-peer-urls=" + peers_[member],
                                   "--heartbeat-interval=50",
                                   "--election-timeout=500",
                                   "--logger=zap",
                                   "--log-outputs=" + scratch_.path(name + ".log")};
  command.insert(command.end(), options_.begin(), options_.end());
  processes_[member] = std::make_unique<Process>(command);
}

void EtcdServers::await(std::size_t member) {
  const auto log = [&] { return read_file(scratch_.path("m" + std::to_string(member) + ".log")); };
  if (!eventually([&] { return log().find("serving client traffic") != std::string::npos; }))
    throw std::runtime_error{"etcd has not started: " + log()};
}

void EtcdServers::restart(std::size_t member) {
  launch(member);
  await(member);
}

troupe::cluster::Access EtcdServers::access() {
  troupe::cluster::Access made{{}, "test" + std::to_string(++namespaces_)};
  for (std::size_t member = 0; member < ports.size(); ++member)
    made.endpoints.push_back(url(member));
  return made;
}

std::string EtcdServers::control(std::vector<std::string> arguments) const {
  std::string endpoints = "--endpoints=" + url(0);
  for (std::size_t member = 1; member < ports.size(); ++member) endpoints += "," + url(member);
  arguments.insert(arguments.begin(), {"etcdctl", endpoints});
  const Process::Result result = run_program(arguments);
  if (result.status != 0) throw std::runtime_error{"etcdctl: " + result.err};
  return result.out;
}

std::size_t EtcdServers::leader() const {
  const nlohmann::json members =
      nlohmann::json::parse(control({"endpoint", "status", "-w", "json"}));
  for (std::size_t member = 0; member < members.size(); ++member) {
    const nlohmann::json& status = members[member]["Status"];
    if (status.value("leader", nlohmann::json{}) == status["header"]["member_id"]) return member;
  }
  return 0;
}

EtcdServers& shared_etcd() {
  static EtcdServers servers;
  return servers;
}

}  // namespace support
