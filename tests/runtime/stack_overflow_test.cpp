#include <boost/asio/post.hpp>
#include <csignal>
#include <troupe/asio.hpp>

#include "support/worlds.hpp"

namespace {

using namespace support;

// Touches only the end of its frame that is furthest from the caller.
template <std::size_t KiB>
[[gnu::noinline]] void use_large_frame() {
  std::array<volatile char, KiB * 1024> frame;  // NOLINT(*-member-init): that would touch it all.
  frame.front() = 1;
}

void on_a_player(const Program& body) {
  troupe::Runtime runtime;
  runtime.spawn("below", wait_to_be_interrupted);
  const troupe::Player player = runtime.spawn("camera", body);
  runtime.spawn("above", wait_to_be_interrupted);
  player.join();
}

void in_a_handler(const Program& body) {
  on_a_player([&] {
    boost::asio::post(troupe::this_io_context(), body);
    boost::asio::post(troupe::this_io_context(),
                      troupe::use_player.on(troupe::this_io_context().get_executor()));
  });
}

TEST(StackOverflowDeathTest, ALargeFrameCannotStepOverTheGuardAndItsPlayerIsNamed) {
  REQUIRE_FIBERS();
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_DEATH(on_a_player(use_large_frame<700>),
               "player \"camera\" has overflowed its stack of 512 KiB");
}

TEST(StackOverflowDeathTest, AnAsioHandlerHasAGuardedStackOfTheSameSize) {
  REQUIRE_FIBERS();
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  in_a_handler(use_large_frame<400>);
  EXPECT_DEATH(in_a_handler(use_large_frame<700>),
               "a handler on this_io_context.. has overflowed its stack");
}

void overflow_with_a_handler_of_the_applications() {
  std::signal(SIGSEGV, [](int) { std::_Exit(42); });
  on_a_player(use_large_frame<700>);
}

TEST(StackOverflowDeathTest, TheApplicationsOwnHandlerStillRuns) {
  REQUIRE_FIBERS();
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_EXIT(overflow_with_a_handler_of_the_applications(), testing::ExitedWithCode(42), "camera");
}

}  // namespace
