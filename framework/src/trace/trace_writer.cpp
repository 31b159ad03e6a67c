#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <condition_variable>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>

#include "text/standard_streams.hpp"
#include "trace/trace_encoder.hpp"
#include "troupe/errors.hpp"
#include "troupe/log.hpp"
#include "troupe/trace.hpp"

namespace troupe {
namespace {

int create(const std::string& path) {
  text::reserve_standard_descriptors();
  return open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
}

}  // namespace

class TraceWriter::File {
 public:
  explicit File(const std::string& path) : path_{path}, descriptor_{create(path)} {
    if (descriptor_ < 0) throw Error{explain(std::generic_category().message(errno))};
    detail::TraceEncoder::header(unwritten_, false);
    thread_ = std::thread{[this] { drain(); }};
  }

  void add(const Event& event) {
    const std::lock_guard guard{mutex_};
    if (unwritten_.size() > max_backlog && error_.empty()) error_ = "the disk fell 64 MiB behind";
    if (closed_ || !error_.empty()) return;
    if (unwritten_.empty()) work_.notify_one();
    const std::size_t whole_lines = unwritten_.size();
    try {
      encoder_.event(unwritten_, event);
    } catch (const std::bad_alloc&) {
      unwritten_.resize(whole_lines);
      error_ = "out of memory";  // Short enough to need none.
    }
  }

  void close() {
    {
      const std::lock_guard guard{mutex_};
      if (std::exchange(closed_, true)) return;
      encoder_.end(unwritten_, error_.empty());
      work_.notify_one();
    }
    thread_.join();
    const int close_error = ::close(descriptor_) == 0 ? 0 : errno;
    const std::lock_guard guard{mutex_};
    if (error_.empty() && close_error != 0) error_ = std::generic_category().message(close_error);
    if (!error_.empty()) throw Error{explain(error_)};
  }

 private:
  static constexpr std::size_t max_backlog = std::size_t{64} << 20U;

  [[nodiscard]] std::string explain(const std::string& why) const {
    return "cannot write the trace " + path_ + ": " + why;
  }

  void drain() {
    std::string batch;
    std::unique_lock guard{mutex_};
    for (int error = 0; error == 0 && !(closed_ && unwritten_.empty());) {
      work_.wait(guard, [this] { return !unwritten_.empty(); });
      batch.clear();
      batch.swap(unwritten_);
      guard.unlock();
      error = write_all(batch);
      guard.lock();
      if (error != 0) error_ = std::generic_category().message(error);
    }
  }

  [[nodiscard]] int write_all(std::string_view text) const {
    while (!text.empty()) {
      const ssize_t written = write(descriptor_, text.data(), text.size());
      if (written < 0 && errno != EINTR) return errno;
      if (written > 0) text.remove_prefix(static_cast<std::size_t>(written));
    }
    return 0;
  }

  const std::string path_;
  const int descriptor_;
  std::mutex mutex_;
  std::condition_variable work_;
  detail::TraceEncoder encoder_;
  std::string unwritten_;
  std::string error_;
  bool closed_ = false;
  std::thread thread_;
};

TraceWriter::TraceWriter(const std::string& path) : file_{std::make_unique<File>(path)} {}

TraceWriter::~TraceWriter() {
  try {
    close();
  } catch (const Error& error) {
    log(LogLevel::error, error.what());
  }
}

void TraceWriter::on_event(const Event& event) noexcept { file_->add(event); }

void TraceWriter::close() { file_->close(); }

}  // namespace troupe
