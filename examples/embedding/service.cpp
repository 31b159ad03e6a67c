// A service with a named worker, a periodic player, a driver that blocks, its own logger, and an
// orderly end on SIGINT or SIGTERM. To be a test too, it sends itself one after five samples.
#include <spdlog/sinks/stdout_sinks.h>

#include <csignal>
#include <iostream>
#include <thread>
#include <troupe/spdlog.hpp>
#include <troupe/troupe.hpp>

namespace {

using namespace std::chrono_literals;

struct Oven {
  // As a vendor's library might.
  [[nodiscard]] int read_temperature() const {
    std::this_thread::sleep_for(1ms);
    return heating ? 180 : 20;
  }
  bool heating = false;
  int samples = 0;
};

const troupe::Role<Oven> heater{"heater"};

troupe::Interaction define_baking(troupe::BlockingPool& drivers) {
  const auto bake = [&drivers](troupe::Act& act, Oven& oven) {
    act.on_undo([&oven] { oven.heating = false; });
    oven.heating = true;
    for (troupe::Period period{10ms};; period.wait()) {
      const int degrees = drivers.call([&] { return oven.read_temperature(); });
      troupe::log(troupe::LogLevel::info, std::to_string(degrees) + " degrees");
      if (++oven.samples == 5) std::raise(SIGTERM);
    }
  };
  return troupe::define("baking")
      .role(heater, bake)
      .on<troupe::Stopped>(troupe::handler("cool down").rollback_first().others_idle())
      .build();
}

}  // namespace

int main() try {
  troupe::log_to(spdlog::stdout_logger_mt("oven"));
  const troupe::ShutdownSignal shutdown;
  troupe::BlockingPool drivers;
  const troupe::Interaction baking = define_baking(drivers);
  Oven oven;

  troupe::Runtime runtime{{.name = "oven"}};
  runtime.spawn("heater", [&] { baking.play(heater, oven); });

  {
    const troupe::ServiceManager systemd;  // See oven.service.
    shutdown.wait();
  }
  // A run that has yet to start never does, and one that outlasts the grace goes to its handler.
  runtime.drain(100ms);
  return troupe::flush_log(5s) && !oven.heating ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
