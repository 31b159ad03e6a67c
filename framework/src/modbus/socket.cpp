#include "modbus/socket.hpp"

#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/select.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <memory>
#include <system_error>

#include "runtime/text.hpp"
#include "text/standard_streams.hpp"
#include "troupe/errors.hpp"

namespace troupe::modbus {
namespace {

using Addresses = std::unique_ptr<addrinfo, decltype(&freeaddrinfo)>;

Addresses look_up(const std::string& host, int port) {
  addrinfo hints{};
  hints.ai_socktype = SOCK_STREAM;
  hints.ai_flags = AI_NUMERICSERV;
  addrinfo* found = nullptr;
  const int error = getaddrinfo(host.c_str(), std::to_string(port).c_str(), &hints, &found);
  if (error != 0) throw Error{std::string{"the host was not found: "} + gai_strerror(error)};
  return {found, &freeaddrinfo};
}

// Returns 0, or an errno. A real socket takes real time, even in a simulation.
int connect_within(int descriptor, const addrinfo& address, std::chrono::nanoseconds limit) {
  if (connect(descriptor, address.ai_addr, address.ai_addrlen) == 0) return 0;
  if (errno != EINPROGRESS && errno != EINTR) return errno;
  const auto start = std::chrono::steady_clock::now();
  pollfd writable{descriptor, POLLOUT, 0};
  for (std::chrono::nanoseconds left = limit; left.count() > 0;
       left = limit - (std::chrono::steady_clock::now() - start)) {
    const auto seconds = std::chrono::floor<std::chrono::seconds>(left);
    const timespec patience{seconds.count(), (left - seconds).count()};
    const int ready = ppoll(&writable, 1, &patience, nullptr);
    if (ready < 0 && errno != EINTR) return errno;
    if (ready <= 0) continue;
    int error = 0;
    socklen_t size = sizeof error;
    return getsockopt(descriptor, SOL_SOCKET, SO_ERROR, &error, &size) == 0 ? error : errno;
  }
  return ETIMEDOUT;
}

int count_from(const addrinfo* address) noexcept {
  int count = 0;
  for (; address != nullptr; address = address->ai_next) ++count;
  return count;
}

}  // namespace

int open_socket(const std::string& host, int port, Duration timeout) {
  text::reserve_standard_descriptors();
  const Addresses addresses = look_up(host, port);
  // They share the time, so that a dead address neither hides the next nor stretches the limit.
  const std::chrono::nanoseconds limit =
      timeout.length() / std::max(1, count_from(addresses.get()));
  int error = 0;
  for (const addrinfo* address = addresses.get(); address != nullptr; address = address->ai_next) {
    const int descriptor =
        socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, IPPROTO_TCP);
    if (descriptor < 0) {
      error = errno;
      continue;
    }
    // libmodbus waits with select, and would overrun its set.
    if (descriptor >= FD_SETSIZE) {
      close(descriptor);
      throw Error{"libmodbus needs a file descriptor below " + std::to_string(FD_SETSIZE) +
                  ", and the process is using them all"};
    }
    const int on = 1;
    setsockopt(descriptor, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    error = connect_within(descriptor, *address, limit);
    if (error == 0) return descriptor;
    close(descriptor);
  }
  if (error == ETIMEDOUT) throw Error{"no answer within " + detail::to_text(timeout)};
  throw Error{std::generic_category().message(error)};
}

}  // namespace troupe::modbus
