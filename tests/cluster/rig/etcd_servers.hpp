#pragma once

#include <functional>
#include <memory>
#include <string>
#include <troupe/cluster.hpp>
#include <vector>

#include "support/process.hpp"
#include "support/scratch.hpp"

namespace support {

// A real etcd on loopback, which lasts as long as this does.
class EtcdServers {
 public:
  // With a `certificate`, which is a PEM file that has the key too, clients must use TLS.
  explicit EtcdServers(std::size_t members = 1, std::vector<std::string> options = {},
                       const std::string& certificate = "");

  // A namespace that is new each time.
  [[nodiscard]] troupe::cluster::Access access();
  // Runs etcdctl, and returns what it prints.
  std::string control(std::vector<std::string> arguments) const;  // NOLINT(modernize-use-nodiscard)

  [[nodiscard]] std::size_t leader() const;
  void kill(std::size_t member) { processes_.at(member).reset(); }
  void restart(std::size_t member);
  [[nodiscard]] const Process& process(std::size_t member) const { return *processes_.at(member); }

  std::vector<std::uint16_t> ports;

 private:
  void launch(std::size_t member);
  void await(std::size_t member);
  [[nodiscard]] std::string url(std::size_t member) const;

  Scratch scratch_;
  std::string scheme_;
  std::vector<std::string> options_;
  std::vector<std::string> peers_;
  std::vector<std::unique_ptr<Process>> processes_;
  int namespaces_ = 0;
};

// One member, for all the tests of a process.
[[nodiscard]] EtcdServers& shared_etcd();

// Polls for something that another process will bring about, and returns false after 20 s.
[[nodiscard]] bool eventually(const std::function<bool()>& condition);

// Returns a socket that listens on loopback, and its port.
[[nodiscard]] std::pair<int, std::uint16_t> listen_anywhere();

}  // namespace support
