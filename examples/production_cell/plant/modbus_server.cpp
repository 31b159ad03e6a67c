#include "plant/modbus_server.hpp"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cmath>

#include <utility>

namespace cell {
namespace {

constexpr std::size_t most_clients = 32;
constexpr std::size_t header_size = 6;  // Up to and including the length.

int word_at(std::span<const std::uint8_t> frame, std::size_t place) {
  return frame[place] * 256 + frame[place + 1];
}

// libmodbus trusts a request to be as long as it says. Returns an exception code, or 0.
unsigned flaw_in(std::span<const std::uint8_t> frame) {
  const int function = frame[7];
  const bool several =
      function == MODBUS_FC_WRITE_MULTIPLE_COILS || function == MODBUS_FC_WRITE_MULTIPLE_REGISTERS;
  if (!several && (function < MODBUS_FC_READ_COILS || function > MODBUS_FC_WRITE_SINGLE_REGISTER))
    return MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
  if (frame.size() < 12) return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
  const int count = word_at(frame, 10);
  const int bytes = function == MODBUS_FC_WRITE_MULTIPLE_COILS ? (count + 7) / 8 : 2 * count;
  return std::ssize(frame) == (several ? 13 + bytes : 12) ? 0 : MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
}

}  // namespace

ModbusServer::ModbusServer(BuiltinPlant& plant, ClockedPlant* clocked, const Address& address,
                           std::chrono::milliseconds silence)
    : plant_{plant},
      clocked_{clocked},
      address_{address},
      silence_{silence},
      context_{modbus_new_tcp_pi(address.host.c_str(), std::to_string(address.port).c_str())},
      map_{modbus_mapping_new(
          map::coil::count, switches.size(), map::holding::count,
          clocked != nullptr ? map::input::free_running_count : map::input::lockstep_count)} {
  if (context_ && map_) listener_ = modbus_tcp_pi_listen(context_.get(), most_clients);
  if (listener_ < 0)
    throw PlantError{"cannot listen on " + address.text() + ": " +
                     (errno == ECONNREFUSED ? "no such host" : modbus_strerror(errno))};
  // After some malformed requests libmodbus sleeps for this long.
  modbus_set_response_timeout(context_.get(), 0, 1);
  sockaddr_in6 bound{};  // The port is in the same place for either family.
  socklen_t size = sizeof bound;
  getsockname(listener_, reinterpret_cast<sockaddr*>(&bound), &size);
  address_.port = ntohs(bound.sin6_port);

  map_->tab_input_registers[map::input::version] =
      clocked != nullptr ? map::free_running_version : map::lockstep_version;
  map_->tab_input_registers[map::input::presses] = static_cast<std::uint16_t>(plant.presses);
  map_->tab_input_registers[map::input::instance] = plant.serial;
  for (std::size_t i = 0; i < magnets.size(); ++i) {
    map_->tab_bits[map::coil::magnets + i] =
        plant.magnet_on(static_cast<Part>(offset(Part::arm1_magnet) + i)) ? 1 : 0;
  }
  if (clocked != nullptr) {
    const auto length =
        std::chrono::round<std::chrono::microseconds>(clocked->step_length()).count();
    map_->tab_input_registers[map::input::step_microseconds] =
        static_cast<std::uint16_t>(length >> 16);
    map_->tab_input_registers[map::input::step_microseconds + 1] =
        static_cast<std::uint16_t>(length);
  }
  publish({plant.sensors(), {}});
}

ModbusServer::~ModbusServer() {
  for (Client& client : clients_) hang_up(client);
  close(listener_);
}

void ModbusServer::poll() {
  std::vector<pollfd> sockets{{listener_, POLLIN, 0}};
  for (const Client& client : clients_) sockets.push_back({client.socket, POLLIN, 0});
  ::poll(sockets.data(), sockets.size(), 20);
  notice_silence();
  auto event = sockets.begin();
  for (Client& client : clients_) {
    if ((++event)->revents != 0 && client.socket >= 0) receive(client);
  }
  clients_.remove_if([](const Client& client) { return client.socket < 0; });
  if (sockets[0].revents != 0) admit();
}

void ModbusServer::admit() {
  const int socket = accept4(listener_, nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC);
  if (socket < 0) return;
  const int on = 1;
  setsockopt(socket, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  if (clients_.size() == most_clients) {
    const auto oldest =
        std::ranges::find_if(clients_, [&](const Client& client) { return &client != owner_; });
    hang_up(*oldest);
    clients_.erase(oldest);
  }
  clients_.push_back({socket});
}

// Frames are cut out here, since modbus_receive would wait for the rest of one that is unfinished.
void ModbusServer::receive(Client& client) {
  std::array<std::uint8_t, 1024> buffer{};
  const ssize_t got = recv(client.socket, buffer.data(), buffer.size(), 0);
  if (got < 0 && (errno == EAGAIN || errno == EINTR)) return;
  if (got <= 0) return hang_up(client);
  std::vector<std::uint8_t>& unread = client.unread;
  unread.insert(unread.end(), buffer.begin(), buffer.begin() + got);
  while (client.socket >= 0 && unread.size() >= header_size) {
    const std::size_t size = header_size + static_cast<std::size_t>(word_at(unread, 4));
    if (word_at(unread, 2) != 0 || size < 8 || size > MODBUS_TCP_MAX_ADU_LENGTH)
      return hang_up(client);
    if (unread.size() < size) return;
    answer(client, std::span{unread}.first(size));
    unread.erase(unread.begin(), unread.begin() + static_cast<std::ptrdiff_t>(size));
  }
}

void ModbusServer::answer(Client& client, std::span<const std::uint8_t> frame) {
  modbus_set_socket(context_.get(), client.socket);
  unsigned refusal = flaw_in(frame);
  const bool writes = refusal == 0 && frame[7] >= MODBUS_FC_WRITE_SINGLE_COIL;
  const bool claims = writes && frame[7] == MODBUS_FC_WRITE_SINGLE_REGISTER &&
                      word_at(frame, 8) == map::holding::claim;
  if (claims) {
    for (Client& other : clients_) {
      if (&other == owner_ && &other != &client) hang_up(other);
    }
    owner_ = &client;
  }
  if (writes && owner_ != nullptr && owner_ != &client)
    refusal = MODBUS_EXCEPTION_SLAVE_OR_SERVER_BUSY;
  const bool controller_reads =
      refusal == 0 && frame[7] == MODBUS_FC_READ_INPUT_REGISTERS && owner_ == &client;
  if (clocked_ != nullptr) publish(controller_reads ? clocked_->observe() : clocked_->look_on());
  const int sent = refusal != 0 ? modbus_reply_exception(context_.get(), frame.data(), refusal)
                                : modbus_reply(context_.get(), frame.data(),
                                               static_cast<int>(frame.size()), map_.get());
  if (writes && refusal == 0) act_on_write();
  if (sent < 0) hang_up(client);
}

void ModbusServer::hang_up(Client& client) {
  if (client.socket >= 0) close(std::exchange(client.socket, -1));
  if (&client != owner_) return;
  owner_ = nullptr;
  stop_motors();
}

void ModbusServer::act_on_write() {
  last_write_ = std::chrono::steady_clock::now();
  std::uint16_t& asked = map_->tab_registers[map::holding::step];
  const std::uint16_t& steps = map_->tab_input_registers[map::input::steps];
  if (clocked_ != nullptr) {
    clocked_->obey(take_coils());
  } else if (asked == static_cast<std::uint16_t>(steps + 1)) {
    publish(plant_.step(take_coils()));
  }
  asked = steps;  // A step number that is old, or that comes twice, does nothing.
}

Actuators ModbusServer::take_coils() {
  map::Coils coils{};
  std::copy_n(map_->tab_bits, coils.size(), coils.begin());
  map_->tab_bits[map::coil::add_blank] = 0;
  return map::actuators_for(coils);
}

void ModbusServer::stop_motors() {
  std::fill_n(map_->tab_bits, map::coil::magnets, 0);
  clocked_ != nullptr ? clocked_->stop_motors() : plant_.shut_down();
}

void ModbusServer::notice_silence() {
  if (clocked_ != nullptr) publish(clocked_->look_on());
  const bool is_silent = clocked_ != nullptr
                             ? clocked_->is_silent()
                             : std::chrono::steady_clock::now() - last_write_ > silence_;
  if (is_silent) stop_motors();
}

void ModbusServer::publish(Reply reply) {
  std::uint16_t* const inputs = map_->tab_input_registers;
  for (Violation& violation : reply.violations) {
    ++inputs[map::input::violations];
    inputs[map::input::last_error] = static_cast<std::uint16_t>(violation.code);
    if (violations_.size() < 100) violations_.push_back(std::move(violation));
  }
  inputs[map::input::steps] = static_cast<std::uint16_t>(plant_.faults.step());
  map_->tab_registers[map::holding::step] = inputs[map::input::steps];
  unsigned bits = 0;
  for (std::size_t i = 0; i < switches.size(); ++i) {
    map_->tab_input_bits[i] = reply.sensors.*switches.at(i) ? 1 : 0;
    bits |= unsigned{map_->tab_input_bits[i]} << i;
  }
  inputs[map::input::switches] = static_cast<std::uint16_t>(bits);
  const auto publish_gauges = [&](const map::GaugeRegisters& registers) {
    for (std::size_t i = 0; i < gauges.size(); ++i) {
      const auto [address, counts] = registers.at(i);
      inputs[address] =
          static_cast<std::uint16_t>(std::lround(reply.sensors.*gauges.at(i) * counts));
    }
  };
  publish_gauges(map::coarse_gauges);
  if (clocked_ != nullptr) publish_gauges(map::fine_gauges);
}

}  // namespace cell
