#include <boost/asio/as_tuple.hpp>
#include <boost/asio/bind_cancellation_slot.hpp>
#include <boost/asio/bind_executor.hpp>
#include <boost/asio/co_spawn.hpp>
#include <boost/asio/experimental/awaitable_operators.hpp>
#include <boost/asio/local/connect_pair.hpp>
#include <boost/asio/local/stream_protocol.hpp>
#include <boost/asio/read.hpp>
#include <boost/asio/thread_pool.hpp>
#include <boost/asio/use_awaitable.hpp>
#include <boost/asio/use_future.hpp>
#include <set>
#include <troupe/asio.hpp>

#include "support/handover.hpp"

namespace {

using namespace support;
namespace asio = boost::asio;
using boost::system::system_error;
using troupe::use_player;
using Socket = asio::local::stream_protocol::socket;

struct Wire {
  template <class Context>
  explicit Wire(Context& context) : near{context}, far{context} {
    asio::local::connect_pair(near, far);
  }
  [[nodiscard]] char receive() {
    char letter = 0;
    EXPECT_EQ(asio::async_read(near, asio::buffer(&letter, 1), use_player), 1U);
    return letter;
  }
  void send(char letter) { ASSERT_EQ(::write(far.native_handle(), &letter, 1), 1); }

  Socket near;
  Socket far;
};

// The players are threads, so that ThreadSanitizer can follow them.
Interaction alone(const Body& body) {
  return troupe::define("alone").role(giver, body).deadline(1h).build();
}

TEST(UsePlayer, IoThatFailsUnderALongDeadlineReportsItsRealErrorAtOnce) {
  asio::thread_pool pool{1};
  Wire wire{pool};
  wire.far.close();
  const auto aborted = thrown_by<troupe::Aborted>(
      [&] { alone([&](Act&) { static_cast<void>(wire.receive()); }).play(giver); });
  EXPECT_EQ(thrown_by<system_error>([&] {
              std::rethrow_exception(aborted.cause().originals()[0].error);
            }).code(),
            asio::error::eof);
}

TEST(UsePlayer, AnInterruptionThatRacesACompletionLosesNoDataAndCancelsNoLaterOperation) {
  asio::thread_pool pool{1};
  Wire wire{pool};
  troupe::Semaphore reading{false};
  std::optional<char> received;
  const Interaction interaction =
      alone([&](Act& act) { reading.release(), received = wire.receive(), stay(act); });
  const std::jthread rival{[&] {
    for (int round = 0; round < 1000; ++round) {
      reading.acquire();
      if (round % 2 == 0) wire.send(static_cast<char>(round));
      interaction.request_stop();
      if (round % 2 != 0) wire.send(static_cast<char>(round));
    }
  }};
  for (int round = 0; round < 1000; ++round) {
    received.reset();
    EXPECT_EQ(outcome_of(interaction, giver), "aborted on stopped");
    EXPECT_EQ(received ? *received : wire.receive(), static_cast<char>(round));
  }
}

TEST(UsePlayer, ACancellationCannotOvertakeTheStartOnAnExecutorWithSeveralThreads) {
  asio::thread_pool pool{2};
  asio::steady_timer timer{pool, 1h};
  const auto start = [&, player = troupe::this_player()](auto handler) {
    player.alert();
    for (int turn = 0; turn < 100; ++turn) std::this_thread::yield();
    timer.async_wait(std::move(handler));
  };
  auto token = use_player.on(pool.get_executor());
  for (int round = 0; round < 100; ++round) {
    EXPECT_THROW(
        (asio::async_initiate<decltype(token), void(boost::system::error_code)>(start, token)),
        troupe::Alerted);
  }
}

TEST(UsePlayer, AnAlertCancelsTheOperationUnlessItIsShielded) {
  asio::thread_pool pool{1};
  asio::steady_timer timer{pool, 1h};
  asio::steady_timer alarm{pool, 1ms};
  alarm.async_wait([player = troupe::this_player()](auto) { player.alert(); });
  EXPECT_THROW(timer.async_wait(use_player), troupe::Alerted);
  troupe::this_player().alert();
  {
    const troupe::Shield shield;
    timer.expires_after(1ms);
    timer.async_wait(use_player);
  }
  EXPECT_TRUE(troupe::test_alert());
}

asio::awaitable<int> answer_or_jam(bool jam) {
  if (jam) throw Jam{};
  co_return 42;
}

TEST(UsePlayer, GivesEveryFormOfResult) {
  asio::thread_pool pool{1};
  Wire wire{pool};
  EXPECT_EQ(asio::co_spawn(pool, answer_or_jam(false), use_player), 42);
  EXPECT_THROW(asio::co_spawn(pool, answer_or_jam(true), use_player), Jam);
  wire.far.close();
  char letter = 0;
  const auto [error, size] = wire.near.async_read_some(
      asio::buffer(&letter, 1), asio::as_tuple(use_player.on(pool.get_executor())));
  EXPECT_EQ(error, asio::error::eof);
  const auto drop = [](const auto& /*handler*/) {};
  auto token = use_player.on(pool.get_executor());
  EXPECT_THROW((asio::async_initiate<decltype(token), void()>(drop, token)), troupe::Error);
}

TEST(UsePlayer, TouchesNothingOfAContextThatIsDestroyedWhileItWaits) {
  REQUIRE_FIBERS();
  auto context = std::make_unique<asio::io_context>();
  troupe::Runtime runtime{{.threads = 0}};
  std::string message;
  runtime.spawn("player", [&] {
    message = message_from<troupe::Error>([&] { asio::post(*context, use_player); });
  });
  runtime.poll(1h);
  context.reset();
  runtime.poll(1h);
  EXPECT_THAT(message, testing::HasSubstr("its io_context must outlive the player"));
}

TEST(UsePlayer, WorksOnAWorkersOwnContextAndIsCancelledWhenARuntimeEnds) {
  REQUIRE_FIBERS();
  int cancelled = 0;
  troupe::Semaphore started{false};
  const auto wait_long = [&](asio::io_context& context) {
    asio::steady_timer{context, 1ms}.async_wait(use_player);
    started.release();
    EXPECT_THROW(asio::steady_timer(context, 1h).async_wait(use_player), troupe::Interrupted);
    ++cancelled;
  };
  {
    troupe::Runtime runtime;
    runtime.spawn("player", [&] { wait_long(troupe::this_io_context()); });
    started.acquire();
  }
  asio::io_context context;
  {
    troupe::AsioRuntime runtime{context};
    runtime.spawn("player", [&] { wait_long(context); });
    while (!started.try_acquire()) context.run_one();
    context.stop();
  }
  EXPECT_EQ(cancelled, 2);
  EXPECT_TRUE(context.stopped());
  EXPECT_THROW(static_cast<void>(troupe::this_io_context()), troupe::UsageError);
}

TEST(AsyncPlay, CompletesAFutureWithTheOutcomeOrWhatPlayThrows) {
  REQUIRE_FIBERS();
  const Interaction handover =
      pair([](Act& act) { act.key().empty() ? throw Jam{} : throw Slip{}; }, stay)
          .on<Jam>(both("h"))
          .build();
  troupe::Runtime runtime;
  auto recovered = troupe::async_play(runtime, handover, giver, asio::use_future);
  auto aborted = troupe::async_play(runtime, handover, giver, {.key = 1}, asio::use_future);
  handover.play(taker);
  EXPECT_EQ(outcome_of(handover, taker, {.key = 1}), "aborted on slip");
  EXPECT_EQ(recovered.get().handler(), "h");
  EXPECT_THROW(aborted.get(), troupe::Aborted);
}

TEST(AsyncPlay, CancellationTakesAWaitingPlayerOutOfTheQueueAndStopsOnlyItsOwnRun) {
  REQUIRE_FIBERS();
  asio::io_context context;
  const Interaction handover = pair(stay, stay).on<troupe::Stopped>(both("h")).build();
  troupe::AsioRuntime runtime{context};
  std::array<asio::cancellation_signal, 3> signals;
  Journal journal;
  const auto start = [&](const troupe::Role<>& role, std::size_t which) {
    const auto note = [&journal, which](const std::exception_ptr& error,
                                        const troupe::Outcome& outcome) {
      const auto code = [&] {
        return thrown_by<system_error>([&] { std::rethrow_exception(error); }).code();
      };
      journal.add(std::to_string(which) + " " +
                  (error && code() == asio::error::operation_aborted
                       ? "withdrawn"
                       : std::string{outcome.handler()}));
    };
    troupe::async_play(
        runtime, handover, role,
        asio::bind_cancellation_slot(signals.at(which).slot(), asio::bind_executor(context, note)));
  };
  start(giver, 0), start(taker, 1), start(giver, 2);
  runtime.wait_until_idle();
  signals[2].emit(asio::cancellation_type::terminal);
  signals[0].emit(asio::cancellation_type::total);
  while (journal.entries().empty()) context.run_one();
  runtime.wait_until_idle();
  context.poll();
  EXPECT_THAT(journal.entries(), testing::ElementsAre("2 withdrawn"));
  signals[0].emit(asio::cancellation_type::terminal);
  context.run();
  EXPECT_THAT(journal.entries(), testing::UnorderedElementsAre("2 withdrawn", "0 h", "1 h"));
}

TEST(AsyncPlay, CancellationAtAnyMomentEitherWithdrawsThePlayerOrRaisesOnlyStopped) {
  REQUIRE_FIBERS();
  std::set<std::string> results;
  const auto exploration = troupe::testing::explore(
      [&] {
        const Interaction handover =
            pair(stay, stay)
                .on<troupe::Stopped>(both("h", [](Act&) { troupe::checkpoint(); }))
                .build();
        asio::cancellation_signal signal;
        troupe::Semaphore done{false};
        const auto note = [&](const std::exception_ptr& error, const troupe::Outcome& outcome) {
          troupe::checkpoint();
          if (error) {
            EXPECT_THROW(std::rethrow_exception(error), system_error);
          }
          results.insert(error ? "withdrawn" : std::string{outcome.handler()});
          done.release();
        };
        troupe::Runtime runtime;
        runtime.spawn("taker", [&] { handover.play(taker); });
        troupe::async_play(runtime, handover, giver,
                           asio::bind_cancellation_slot(signal.slot(), note));
        signal.emit(asio::cancellation_type::terminal);
        done.acquire();
      },
      {.strategy = troupe::testing::Strategy::random, .schedules = 2000});
  EXPECT_TRUE(exploration) << exploration.summary;
  EXPECT_THAT(results, testing::ElementsAre("h", "withdrawn"));
}

asio::awaitable<std::size_t> play_or_give_up(troupe::Runtime& runtime, Interaction handover) {
  using asio::experimental::awaitable_operators::operator||;
  asio::steady_timer timer{co_await asio::this_coro::executor, 1ms};
  co_return (co_await (troupe::async_play(runtime, handover, giver, asio::use_awaitable) ||
                       timer.async_wait(asio::use_awaitable)))
      .index();
}

TEST(AsyncPlay, ACoroutineCanRaceItWithATimer) {
  REQUIRE_FIBERS();
  asio::io_context context;
  troupe::Runtime runtime;
  auto winner =
      asio::co_spawn(context, play_or_give_up(runtime, pair(idle, idle).build()), asio::use_future);
  context.run();
  EXPECT_EQ(winner.get(), 1U);
}

}  // namespace
