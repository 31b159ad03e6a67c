#include "troupe/service_manager.hpp"

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <charconv>
#include <condition_variable>
#include <cstdlib>
#include <list>
#include <system_error>
#include <thread>

#include "runtime/helper_thread.hpp"
#include "runtime/inspectable.hpp"
#include "runtime/registry.hpp"
#include "runtime/text.hpp"
#include "runtime/worker_requests.hpp"
#include "text/standard_streams.hpp"
#include "troupe/detail/memory_shortage.hpp"
#include "troupe/errors.hpp"
#include "troupe/log.hpp"

namespace troupe {
namespace detail {
namespace {

std::string environment_variable(const char* name) {
  const char* const value = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): only read.
  return value != nullptr ? value : "";
}

// Zero if this process has no watchdog.
std::chrono::microseconds period_of_watchdog() {
  const std::string text = environment_variable("WATCHDOG_USEC");
  const std::string process = environment_variable("WATCHDOG_PID");
  if (text.empty() || (!process.empty() && process != std::to_string(getpid()))) return {};
  std::uint64_t microseconds = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), microseconds);
  if (error != std::errc{} || end != text.data() + text.size())
    throw Error{"WATCHDOG_USEC is " + quoted(printable(text)) + ", which is not a number"};
  constexpr std::chrono::microseconds longest = std::chrono::hours{24};
  return std::chrono::microseconds{std::min<std::uint64_t>(microseconds, longest.count())};
}

// What has made no progress for so long, or nothing.
std::string find_standstill(std::chrono::nanoseconds patience) {
  std::list<WorkerRequest> probes;
  for (std::shared_ptr<WorkerRequests>& worker : WeakRegistry<WorkerRequests>::all()) {
    if (worker->runtimes > 0) probes.emplace_back(std::move(worker), 1, [](std::size_t) {});
  }
  for (WorkerRequest& probe : probes) {
    if (probe.await(patience) == 0) return "a worker has not answered for " + to_text(patience);
  }
  for (const Snapshot::Scan& scan : snapshot_of_parts().scans) {
    if (scan.idle > scan.period + patience)
      return "the scan of " + quoted(scan.driver) + " has not gone round for " + to_text(scan.idle);
  }
  return {};
}

}  // namespace

// The datagram socket that systemd names. One whose name begins with @ is in the abstract space.
class NotifySocket {
 public:
  explicit NotifySocket(const std::string& name) {
    if (name.size() >= sizeof address_.sun_path) fail(name, ENAMETOOLONG);
    name.copy(static_cast<char*>(address_.sun_path), name.size());
    if (name.starts_with('@')) address_.sun_path[0] = '\0';
    address_size_ = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + name.size());
    text::reserve_standard_descriptors();
    descriptor_ = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    if (descriptor_ < 0) fail(name, errno);
    const timeval limit{.tv_sec = 1, .tv_usec = 0};
    setsockopt(descriptor_, SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof limit);
  }
  ~NotifySocket() { close(descriptor_); }
  NotifySocket(const NotifySocket&) = delete;
  NotifySocket& operator=(const NotifySocket&) = delete;

  // Returns 0, or an errno.
  [[nodiscard]] int send(std::string_view message) const noexcept {
    while (sendto(descriptor_, message.data(), message.size(), MSG_NOSIGNAL,
                  reinterpret_cast<const sockaddr*>(&address_), address_size_) < 0) {
      if (errno != EINTR) return errno;
    }
    return 0;
  }

  [[noreturn]] static void fail(const std::string& name, int code) {
    throw Error{"cannot reach systemd at NOTIFY_SOCKET " + quoted(printable(name)) + ": " +
                std::generic_category().message(code)};
  }

 private:
  sockaddr_un address_{.sun_family = AF_UNIX, .sun_path = {}};
  socklen_t address_size_ = 0;
  int descriptor_ = -1;
};

}  // namespace detail

class ServiceManager::Link {
 public:
  explicit Link(const std::string& socket_name) : socket_{socket_name} {
    const std::chrono::nanoseconds interval = detail::period_of_watchdog() / 4;
    if (const int code = socket_.send("READY=1")) detail::NotifySocket::fail(socket_name, code);
    if (interval.count() == 0) return;
    feeder_ = std::jthread{[this, interval](const std::stop_token& stop) { feed(interval, stop); }};
    detail::set_up_helper_thread(feeder_.native_handle(), "troupe-service");
  }
  ~Link() { static_cast<void>(socket_.send("STOPPING=1")); }
  Link(const Link&) = delete;
  Link& operator=(const Link&) = delete;

 private:
  void feed(std::chrono::nanoseconds interval, const std::stop_token& stop) {
    detail::until_allocated(detail::PlayerState::current).is_internal = true;
    std::mutex mutex;
    std::condition_variable_any never_notified;
    std::unique_lock guard{mutex};
    while (!stop.stop_requested()) {
      const TimePoint next = std::chrono::steady_clock::now() + interval;
      detail::if_memory_allows([&] { look(interval); });
      never_notified.wait_until(guard, stop, next, [] { return false; });
    }
  }

  void look(std::chrono::nanoseconds patience) {
    const std::string standstill = detail::find_standstill(patience);
    const bool was_fed = std::exchange(is_fed_, standstill.empty());
    if (is_fed_) {
      static_cast<void>(socket_.send(was_fed ? "WATCHDOG=1" : "WATCHDOG=1\nSTATUS="));
    } else if (was_fed) {
      log(LogLevel::error, "systemd's watchdog is not being fed: " + standstill);
      static_cast<void>(socket_.send("STATUS=" + detail::printable(standstill)));
    }
  }

  detail::NotifySocket socket_;
  bool is_fed_ = true;
  std::jthread feeder_;
};

ServiceManager::ServiceManager() {
  const std::string name = detail::environment_variable("NOTIFY_SOCKET");
  if (!name.empty()) link_ = std::make_unique<Link>(name);
}

ServiceManager::~ServiceManager() = default;

}  // namespace troupe
