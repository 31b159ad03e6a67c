// Players on an io_context that the application owns, with no other thread. One role talks to a
// device over a socket, and a coroutine plays the other.
#include <array>
#include <boost/asio/co_spawn.hpp>
#include <boost/asio/local/connect_pair.hpp>
#include <boost/asio/local/stream_protocol.hpp>
#include <boost/asio/use_awaitable.hpp>
#include <iostream>
#include <troupe/asio.hpp>
#include <troupe/troupe.hpp>

namespace {

namespace asio = boost::asio;
using namespace std::chrono_literals;
using Socket = asio::local::stream_protocol::socket;

const troupe::Role<Socket> scale{"scale"};
const troupe::Role<int> recorder{"recorder"};
const troupe::Channel<int> weight{"weight"};

void read_scale(troupe::Act& act, Socket& socket) {
  std::array<unsigned char, 1> reading{};
  // A checkpoint: the deadline cancels it.
  socket.async_read_some(asio::buffer(reading), troupe::use_player);
  act.send(weight, reading[0]);
}

// The scale answers the first time, and is silent the second.
asio::awaitable<void> weigh_twice(troupe::Runtime& runtime, troupe::Interaction weighing,
                                  int& grams) {
  co_await troupe::async_play(runtime, weighing, recorder, grams, asio::use_awaitable);
  std::cout << "weighed " << grams << " g\n";
  try {
    co_await troupe::async_play(runtime, weighing, recorder, grams, asio::use_awaitable);
    throw std::logic_error{"the second weighing should have timed out"};
  } catch (const troupe::Aborted& aborted) {
    std::cout << aborted.what() << '\n';
  }
}

}  // namespace

int main() try {
  asio::io_context context;
  Socket socket{context};
  Socket device{context};
  asio::local::connect_pair(socket, device);
  device.write_some(asio::buffer(std::array<unsigned char, 1>{42}));

  const troupe::Interaction weighing =
      troupe::define("weighing")
          .deadline(250ms)
          .role(scale, read_scale)
          .role(recorder, [](troupe::Act& act, int& grams) { grams = act.receive(weight); })
          .build();
  int grams = 0;

  troupe::AsioRuntime runtime{context};
  runtime.spawn("scale", [&] {
    weighing.play(scale, socket);
    try {
      weighing.play(scale, socket);
    } catch (const troupe::Aborted&) {
      std::cout << "the scale is free again\n";
    }
  });
  asio::co_spawn(context, weigh_twice(runtime, weighing, grams),
                 [](const std::exception_ptr& error) {
                   if (error) std::rethrow_exception(error);
                 });
  context.run();
  return grams == 42 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
