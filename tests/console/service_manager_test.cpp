#include <sys/socket.h>
#include <sys/un.h>

#include <semaphore>

#include "support/captured_log.hpp"
#include "support/scratch.hpp"
#include "watching.hpp"

namespace {

using namespace support;
using testing::HasSubstr;

// NOLINTBEGIN(concurrency-mt-unsafe): no other thread reads the environment meanwhile.

// Stands where systemd would, with a watchdog of 200 ms.
class Supervisor {
 public:
  explicit Supervisor(const std::string& name) {
    sockaddr_un address{.sun_family = AF_UNIX, .sun_path = {}};
    name.copy(static_cast<char*>(address.sun_path), sizeof address.sun_path);
    if (name.starts_with('@')) address.sun_path[0] = '\0';
    const auto size = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + name.size());
    EXPECT_EQ(bind(socket_, reinterpret_cast<const sockaddr*>(&address), size), 0);
    setenv("NOTIFY_SOCKET", name.c_str(), 1);
    setenv("WATCHDOG_USEC", "200000", 1);
  }
  ~Supervisor() {
    close(socket_);
    for (const char* const name : {"NOTIFY_SOCKET", "WATCHDOG_USEC", "WATCHDOG_PID"})
      unsetenv(name);
  }
  Supervisor(const Supervisor&) = delete;
  Supervisor& operator=(const Supervisor&) = delete;

  [[nodiscard]] std::string next(int flags = 0) const {
    std::array<char, 1024> buffer{};
    const ssize_t size = recv(socket_, buffer.data(), buffer.size(), flags);
    return {buffer.data(), size > 0 ? static_cast<std::size_t>(size) : 0};
  }
  [[nodiscard]] std::string next_that_begins(const std::string& start) const {
    return first_that([this] { return next(); },
                      [&](const std::string& message) { return message.starts_with(start); });
  }

 private:
  int socket_ = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
};

TEST(ServiceManager, SaysReadyFeedsTheWatchdogAndSaysStopping) {
  const Scratch folder;
  for (const std::string& name : {folder.path("notify"), "@" + folder.path("abstract")}) {
    const Supervisor systemd{name};
    std::optional<troupe::ServiceManager> manager{std::in_place};
    EXPECT_EQ(systemd.next(), "READY=1");
    EXPECT_EQ(systemd.next(), "WATCHDOG=1");
    EXPECT_EQ(systemd.next(), "WATCHDOG=1");
    manager.reset();
    EXPECT_EQ(systemd.next_that_begins("S"), "STOPPING=1");
  }
}

TEST(ServiceManager, StarvesTheWatchdogWhileAWorkerIsStuck) {
  REQUIRE_FIBERS();
  const CapturedLog log;
  const Scratch folder;
  const Supervisor systemd{folder.path("notify")};
  std::binary_semaphore stuck{0};
  std::binary_semaphore freed{0};
  troupe::Runtime runtime;
  runtime.spawn("hog", [&] {
    stuck.release();
    freed.acquire();
  });
  stuck.acquire();
  const troupe::ServiceManager manager;
  EXPECT_EQ(systemd.next(), "READY=1");
  EXPECT_THAT(systemd.next(), HasSubstr("STATUS=a worker has not answered"));
  freed.release();
  EXPECT_EQ(systemd.next(), "WATCHDOG=1\nSTATUS=");
  EXPECT_THAT(log.lines(), testing::Contains(HasSubstr("watchdog is not being fed")));
}

TEST(ServiceManager, ExpectsAThreadToPollOnlyWhileItHasARuntime) {
  REQUIRE_FIBERS();
  const CapturedLog quiet;
  const Scratch folder;
  const Supervisor systemd{folder.path("notify")};
  std::optional<troupe::Runtime> polled{troupe::RuntimeOptions{.threads = 0}};
  const troupe::ServiceManager manager;
  EXPECT_THAT(systemd.next_that_begins("STATUS"), HasSubstr("a worker has not answered"));
  polled.reset();
  EXPECT_EQ(systemd.next(), "WATCHDOG=1\nSTATUS=");
}

TEST(ServiceManager, StarvesTheWatchdogWhileAScanDoesNotGoRound) {
  class Idle final : public troupe::Driver {
   public:
    Idle() : Driver{"rack"} {}
    void read() override {}
    void write() override {}
  } driver;
  const CapturedLog quiet;
  const Scratch folder;
  const Supervisor systemd{folder.path("notify")};
  troupe::Scan scan{driver, {.period = 1ms, .stall_limit = troupe::Duration::forever()}};
  const troupe::ServiceManager manager;
  EXPECT_THAT(systemd.next_that_begins("STATUS"),
              HasSubstr("the scan of \"rack\" has not gone round"));
  const auto scan_and_listen = [&] {
    scan.step();
    return systemd.next(MSG_DONTWAIT);
  };
  EXPECT_EQ(
      first_that(scan_and_listen, [](const std::string& message) { return !message.empty(); }),
      "WATCHDOG=1\nSTATUS=");
}

TEST(ServiceManager, LeavesAnotherProcesssWatchdogAloneAndNamesWhatIsWrong) {
  const Scratch folder;
  const Supervisor systemd{folder.path("notify")};
  const auto start = [] { const troupe::ServiceManager manager; };
  setenv("WATCHDOG_USEC", "soon", 1);
  EXPECT_THAT(message_from<troupe::Error>(start), HasSubstr("WATCHDOG_USEC is \"soon\""));
  setenv("WATCHDOG_PID", std::to_string(getpid() + 1).c_str(), 1);
  start();
  EXPECT_EQ(systemd.next(), "READY=1");
  EXPECT_EQ(systemd.next(), "STOPPING=1");
  setenv("NOTIFY_SOCKET", folder.path("nobody").c_str(), 1);
  EXPECT_THAT(message_from<troupe::Error>(start), HasSubstr("cannot reach systemd"));
  unsetenv("NOTIFY_SOCKET");
  EXPECT_NO_THROW(start());
}

// NOLINTEND(concurrency-mt-unsafe)

}  // namespace
