#pragma once

#include <atomic>
#include <functional>
#include <list>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

namespace support {

// Stands between one node and the members of an etcd on loopback, and breaks the link on demand.
class Proxy {
 public:
  enum class Harm : std::uint8_t {
    none,
    delay_request,  // The link is cut, and the request arrives when it is mended.
    cut_after,      // The request arrives, and then the link is cut.
    lose_reply,     // Only that connection is closed, once etcd has answered.
  };

  explicit Proxy(const std::vector<std::uint16_t>& targets);
  ~Proxy();
  Proxy(const Proxy&) = delete;
  Proxy& operator=(const Proxy&) = delete;

  // Does harm to the node's `nth` transaction from now, and calls `action` at that moment.
  void ambush(int nth, Harm harm, std::function<void()> action = [] {});
  // Nothing passes, and nothing is closed.
  void cut();
  [[nodiscard]] bool is_cut();
  // The same for watches alone.
  void silence_watches();
  void mend();
  // Replies then pass at this rate.
  void throttle(std::size_t bytes_per_second) { bytes_per_second_ = bytes_per_second; }
  // What etcd has sent on all watches so far.
  [[nodiscard]] std::size_t watched_bytes() const { return watched_bytes_; }

  std::vector<std::string> endpoints;

 private:
  struct Link {
    int node = -1;
    int etcd = -1;
    std::string held = {};
    bool watch = false;
    bool stale = false;  // It has dropped something.
    bool lose_reply = false;
  };
  void serve();
  [[nodiscard]] bool pass_request(Link& link);
  [[nodiscard]] bool pass_reply(Link& link);

  std::vector<std::pair<int, std::uint16_t>> listeners_;  // With the port that each stands for.
  std::mutex mutex_;
  std::list<Link> links_;
  int countdown_ = 0;
  Harm harm_ = Harm::none;
  std::function<void()> action_;
  bool cut_ = false;
  bool watches_silent_ = false;
  std::atomic<std::size_t> bytes_per_second_{0};
  std::atomic<std::size_t> watched_bytes_{0};
  std::atomic<bool> closing_{false};
  std::thread thread_;
};

}  // namespace support
