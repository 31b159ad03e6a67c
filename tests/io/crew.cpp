#include "crew.hpp"

#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <string>
#include <thread>

namespace support {
namespace {

// Only the kernel knows that an ordinary thread has parked.
bool is_asleep_or_gone(pid_t thread) {
  std::ifstream file{"/proc/self/task/" + std::to_string(thread) + "/stat"};
  std::string status;
  if (!std::getline(file, status)) return true;
  return status.at(status.rfind(')') + 2) == 'S';
}

}  // namespace

void in_every_place(const std::function<void(Place)>& test) {
  if (has_fibers) {
    simulated([&] { test(Place::workers); }, 15);
    for (const Place place : {Place::workers, Place::polled_runtime}) {
      SCOPED_TRACE(place == Place::workers ? "on real workers" : "on a polled runtime");
      // A polled runtime takes over its thread's scheduler.
      std::async(std::launch::async, test, place).get();
    }
  }
  SCOPED_TRACE("on threads");
  test(Place::threads);
}

Crew::Crew(Place place) {
  if (place != Place::threads)
    runtime_.emplace(troupe::RuntimeOptions{.threads = place == Place::workers ? 2U : 0U});
}

Crew::~Crew() {
  if (runtime_) return;
  for (const Member& member : members_) member.player.alert();
  threads_.clear();
}

void Crew::start(const Program& body) {
  if (runtime_) {
    members_.push_back({runtime_->spawn("p" + std::to_string(members_.size()), body)});
  } else {
    std::promise<Member> introduction;
    std::future<Member> member = introduction.get_future();
    auto life = [body, introduction = std::move(introduction)]() mutable {
      introduction.set_value({troupe::this_player(), gettid()});
      body();
    };
    threads_.push_back(std::async(std::launch::async, std::move(life)));
    members_.push_back(member.get());
  }
  settle();
}

void Crew::settle() {
  if (runtime_) return runtime_->wait_until_idle();
  // In one look, a thread that has been passed may be woken by one that is yet to be.
  constexpr int looks = 8;
  for (int quiet = 0; quiet < looks; std::this_thread::yield())
    quiet = std::ranges::all_of(members_, is_asleep_or_gone, &Member::thread) ? quiet + 1 : 0;
}

void Crew::join() {
  if (runtime_) {
    for (const Member& member : members_) member.player.join();
  }
  for (std::future<void>& thread : threads_) thread.get();
  threads_.clear();
  members_.clear();
}

}  // namespace support
