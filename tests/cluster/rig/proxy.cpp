#include "cluster/rig/proxy.hpp"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>

#include <array>

#include "cluster/rig/etcd_servers.hpp"

namespace support {
namespace {

std::string receive_from(int socket) {
  std::array<char, 65'536> buffer;
  const ssize_t got = recv(socket, buffer.data(), buffer.size(), 0);
  return {buffer.data(), got > 0 ? static_cast<std::size_t>(got) : 0};
}

void send_to(int socket, const std::string& bytes) {
  send(socket, bytes.data(), bytes.size(), MSG_NOSIGNAL);
}

int without_delay(int socket) {
  const int on = 1;
  setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  return socket;
}

// If that fails, the socket reads as closed.
int connect_to(std::uint16_t port) {
  const int made = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
  const sockaddr_in address{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {}};
  if (connect(made, reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) return made;
  return without_delay(made);
}

}  // namespace

Proxy::Proxy(const std::vector<std::uint16_t>& targets) {
  for (const std::uint16_t target : targets) {
    const auto [listener, port] = listen_anywhere();
    listeners_.emplace_back(listener, target);
    endpoints.push_back("http://127.0.0.1:" + std::to_string(port));
  }
  thread_ = std::thread{[this] { serve(); }};
}

Proxy::~Proxy() {
  closing_ = true;
  thread_.join();
  for (const Link& link : links_) close(link.node), close(link.etcd);
  for (const auto& [listener, target] : listeners_) close(listener);
}

void Proxy::ambush(int nth, Harm harm, std::function<void()> action) {
  const std::lock_guard guard{mutex_};
  countdown_ = nth;
  harm_ = harm;
  action_ = std::move(action);
}

void Proxy::cut() {
  const std::lock_guard guard{mutex_};
  cut_ = true;
}

bool Proxy::is_cut() {
  const std::lock_guard guard{mutex_};
  return cut_;
}

void Proxy::silence_watches() {
  const std::lock_guard guard{mutex_};
  watches_silent_ = true;
}

void Proxy::mend() {
  const std::lock_guard guard{mutex_};
  cut_ = watches_silent_ = false;
  countdown_ = 0;
  for (Link& link : links_) {
    if (!link.held.empty()) send_to(link.etcd, std::exchange(link.held, {}));
    if (link.stale) shutdown(link.node, SHUT_RDWR);
  }
}

bool Proxy::pass_request(Link& link) {
  const std::string bytes = receive_from(link.node);
  link.watch |= bytes.starts_with("POST /v3/watch");
  if (bytes.empty() || cut_) return link.stale = true, !bytes.empty();
  const bool counts = bytes.starts_with("POST /v3/kv/txn") && countdown_ > 0;
  if (counts) --countdown_;
  const bool sprung = counts && countdown_ == 0;
  if (sprung && harm_ == Harm::delay_request) {
    link.held = bytes;
  } else {
    send_to(link.etcd, bytes);
  }
  if (!sprung) return true;
  link.lose_reply = harm_ == Harm::lose_reply;
  cut_ = link.stale = harm_ == Harm::delay_request || harm_ == Harm::cut_after;
  action_();
  return true;
}

bool Proxy::pass_reply(Link& link) {
  const std::string bytes = receive_from(link.etcd);
  if (link.watch) watched_bytes_ += bytes.size();
  if (const std::size_t rate = bytes_per_second_; rate != 0)
    std::this_thread::sleep_for(std::chrono::microseconds{bytes.size() * 1'000'000 / rate});
  link.stale |= cut_ || (link.watch && watches_silent_);
  if (!link.stale && !link.lose_reply) send_to(link.node, bytes);
  return !bytes.empty() && !link.lose_reply;
}

void Proxy::serve() {
  while (!closing_) {
    std::vector<pollfd> sockets;
    for (const Link& link : links_)
      sockets.insert(sockets.end(), {{link.node, POLLIN, 0}, {link.etcd, POLLIN, 0}});
    for (const auto& [listener, target] : listeners_) sockets.push_back({listener, POLLIN, 0});
    poll(sockets.data(), sockets.size(), 20);
    const std::lock_guard guard{mutex_};
    auto event = sockets.begin();
    for (auto link = links_.begin(); link != links_.end(); event += 2) {
      // What is on its way to etcd is not called back by its sender's going.
      const bool node_open = event[0].revents == 0 || pass_request(*link);
      if (!node_open) close(std::exchange(link->node, -1));
      const bool etcd_open = event[1].revents == 0 || pass_reply(*link);
      if (etcd_open && (link->node >= 0 || !link->watch)) {
        ++link;
        continue;
      }
      close(link->node), close(link->etcd);
      link = links_.erase(link);
    }
    for (const auto& [listener, target] : listeners_) {
      if ((event++)->revents != 0)
        links_.push_back(
            {without_delay(accept4(listener, nullptr, nullptr, SOCK_CLOEXEC)), connect_to(target)});
    }
  }
}

}  // namespace support
