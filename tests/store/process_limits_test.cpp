#include <fcntl.h>
#include <sys/resource.h>

#include <csignal>
#include <troupe/asio.hpp>
#include <troupe/trace.hpp>

#include "ledger.hpp"
#include "support/captured_log.hpp"
#include "support/process.hpp"

namespace {

using namespace support;

// Closes a descriptor of this process for a while.
class ClosedStream {
 public:
  explicit ClosedStream(int stream) : stream_{stream}, saved_{fcntl(stream, F_DUPFD_CLOEXEC, 3)} {
    close(stream);
  }
  ~ClosedStream() {
    dup2(saved_, stream_);
    close(saved_);
  }
  ClosedStream(const ClosedStream&) = delete;
  ClosedStream& operator=(const ClosedStream&) = delete;

  [[nodiscard]] bool leads_nowhere() const {
    const int flags = fcntl(stream_, F_GETFL);
    return flags >= 0 && (flags & O_PATH) != 0 && write(stream_, "a line\n", 7) < 0;
  }

 private:
  int stream_;
  int saved_;
};

template <class Open>
void expect_no_standard_descriptor(const Open& open) {
  for (const int stream : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    bool is_safe = false;
    {
      const ClosedStream closed{stream};
      const auto opened = open();
      is_safe = closed.leads_nowhere();
    }
    EXPECT_TRUE(is_safe) << stream;
  }
}

TEST(ClosedStreams, AreNotTakenByAStoreOrATrace) {
  const Place place;
  expect_no_standard_descriptor([&] { return troupe::Store{place.path}; });
  EXPECT_EQ(troupe::verify_store(place.path).damage, "");
  expect_no_standard_descriptor([&] { return troupe::TraceWriter{place.folder.path("trace")}; });
}

TEST(ClosedStreams, AreNotTakenByAWorkersContext) {
  REQUIRE_FIBERS();
  expect_no_standard_descriptor([] {
    auto runtime = std::make_unique<troupe::Runtime>();
    runtime->spawn("listener", [] { static_cast<void>(troupe::this_io_context()); }).join();
    return runtime;
  });
}

TEST(ClosedStreams, AreReservedBeforeMain) {
  const Place place;
  const std::string program = PROGRAMS "/transfers";
  Process transfers{{"/bin/sh", "-c", R"(echo $$; exec "$0" "$1" <&- 2>&-)", program, place.path}};
  const std::string descriptors = "/proc/" + transfers.read_line().value_or("") + "/fd/";
  ASSERT_TRUE(transfers.read_line());
  EXPECT_EQ(std::filesystem::read_symlink(descriptors + "0"), "/");
  EXPECT_EQ(std::filesystem::read_symlink(descriptors + "2"), "/");
}

// The kernel's own refusal, which SQLite calls a "disk I/O error".
TEST(DiskFaults, ALimitOnFileSizeIsNamed) {
  const CapturedLog quiet;
  const Place place;
  std::optional<Ledger> ledger{place.path};
  rlimit usual{};
  getrlimit(RLIMIT_FSIZE, &usual);
  const rlimit small{100'000, usual.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &small);
  const std::string why =
      message_from<troupe::OutcomeUnknown>([&] { ledger->advance(1, 200'000); });
  setrlimit(RLIMIT_FSIZE, &usual);
  std::signal(SIGXFSZ, handler);
  EXPECT_THAT(why, testing::HasSubstr("the disk is full for it, since a limit on file size"));
  ledger.reset();
  EXPECT_EQ(Ledger{place.path}.count.value(), 0);
}

TEST(DiskFaults, AStoreThatCrashedCanBeReadOnAFullDiskAndWrittenOnceThereIsRoom) {
  const CapturedLog quiet;
  const Place place;
  killed_after(3).put_at(place.path);
  std::atomic<bool> is_full{true};
  const FaultyDisk disk{[&](FaultyDisk::Call call) {
    return is_full && call == FaultyDisk::Call::write ? SQLITE_FULL : SQLITE_OK;
  }};
  Ledger ledger{place.path};
  EXPECT_EQ(ledger.count.value(), 3);
  is_full = false;
  ledger.advance();
  EXPECT_THAT(after_a_crash(place.path), testing::Contains("count 0=4"));
}

}  // namespace
