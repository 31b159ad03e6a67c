#include <boost/fiber/operations.hpp>

#include "support/worlds.hpp"

namespace {

using namespace support;

Program suspend_in_catch(int own, const Program& suspend) {
  return [own, suspend] {
    const auto rethrow_after_suspending = [&] {
      try {
        throw std::runtime_error{std::to_string(own)};
      } catch (...) {
        for (int i = 0; i < 5; ++i) suspend();
        throw;
      }
    };
    EXPECT_EQ(std::current_exception(), nullptr);
    EXPECT_EQ(message_from<std::runtime_error>(rethrow_after_suspending), std::to_string(own));
  };
}

TEST(ExceptionState, PlayersThatSuspendInsideCatchRethrowTheirOwnException) {
  everywhere([] {
    together({suspend_in_catch(1, troupe::yield), suspend_in_catch(2, troupe::yield),
              suspend_in_catch(3, [] { troupe::sleep_for(10us); }),
              suspend_in_catch(4, troupe::yield)});
  });
}

TEST(ExceptionState, IsKeptAcrossSwitchesThatBoostMakesItself) {
  REQUIRE_FIBERS();
  const Program yield = [] { boost::this_fiber::yield(); };
  const Program sleep = [] { boost::this_fiber::sleep_for(10us); };
  together({suspend_in_catch(1, yield), suspend_in_catch(2, sleep), suspend_in_catch(3, sleep),
            suspend_in_catch(4, yield)});
}

TEST(ExceptionState, APlayerThatIsSpawnedInsideCatchStartsWithNone) {
  REQUIRE_FIBERS();
  const auto spawn_in_catch = [](troupe::Runtime& runtime) {
    try {
      throw std::runtime_error{"outer"};
    } catch (...) {
      runtime.spawn("inner", [] { EXPECT_EQ(std::current_exception(), nullptr); }).join();
      EXPECT_EQ(message_from<std::runtime_error>([] { throw; }), "outer");
    }
  };
  troupe::Runtime runtime;
  runtime.spawn("outer", [&] { spawn_in_catch(runtime); }).join();
  std::jthread{[&] {
    troupe::Runtime polled{{.threads = 0}};
    spawn_in_catch(polled);
  }}.join();
}

TEST(ExceptionState, TheCountOfUncaughtExceptionsBelongsToThePlayer) {
  everywhere([] {
    const auto watch_count = [](int expected) {
      for (int i = 0; i < 10; ++i, troupe::yield()) EXPECT_EQ(std::uncaught_exceptions(), expected);
    };
    const auto unwinding = [&] {
      EXPECT_ANY_THROW({
        const OnExit watch{[&] { watch_count(1); }};
        throw std::runtime_error{"unwinding"};
      });
    };
    const auto calm = [&] { watch_count(0); };
    together({unwinding, unwinding, calm, calm});
  });
}

}  // namespace
