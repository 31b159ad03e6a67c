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

ModbusServer::ModbusServer(BuiltinPlant& plant, const Address& address,
                           std::chrono::milliseconds silence)
    : plant_{plant},
      address_{address},
      silence_{silence},
      context_{modbus_new_tcp_pi(address.host.c_str(), std::to_string(address.port).c_str())},
      map_{modbus_mapping_new(modbus::coil::count, switches.size(), modbus::holding::count,
                              modbus::input::count)} {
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

  map_->tab_input_registers[modbus::input::version] = modbus::map_version;
  map_->tab_input_registers[modbus::input::presses] = static_cast<std::uint16_t>(plant.presses);
  map_->tab_input_registers[modbus::input::instance] = plant.serial;
  for (std::size_t i = 0; i < magnets.size(); ++i) {
    map_->tab_bits[modbus::coil::magnets + i] =
        plant.magnet_on(static_cast<Part>(offset(Part::arm1_magnet) + i)) ? 1 : 0;
  }
  publish();
}

ModbusServer::~ModbusServer() {
  for (Client& client : clients_) hang_up(client);
  close(listener_);
}

void ModbusServer::poll() {
  std::vector<pollfd> sockets{{listener_, POLLIN, 0}};
  for (const Client& client : clients_) sockets.push_back({client.socket, POLLIN, 0});
  ::poll(sockets.data(), sockets.size(), 20);
  if (std::chrono::steady_clock::now() - last_write_ > silence_) stop_motors();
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
                      word_at(frame, 8) == modbus::holding::claim;
  if (claims) {
    for (Client& other : clients_) {
      if (&other == owner_ && &other != &client) hang_up(other);
    }
    owner_ = &client;
  }
  if (writes && owner_ != nullptr && owner_ != &client)
    refusal = MODBUS_EXCEPTION_SLAVE_OR_SERVER_BUSY;
  const int sent = refusal != 0 ? modbus_reply_exception(context_.get(), frame.data(), refusal)
                                : modbus_reply(context_.get(), frame.data(),
                                               static_cast<int>(frame.size()), map_.get());
  if (writes && refusal == 0) last_write_ = std::chrono::steady_clock::now();
  // A step number that is old, or that comes twice, does nothing.
  const std::uint16_t steps = map_->tab_input_registers[modbus::input::steps];
  if (map_->tab_registers[modbus::holding::step] == static_cast<std::uint16_t>(steps + 1))
    take_step();
  map_->tab_registers[modbus::holding::step] = map_->tab_input_registers[modbus::input::steps];
  if (sent < 0) hang_up(client);
}

void ModbusServer::hang_up(Client& client) {
  if (client.socket >= 0) close(std::exchange(client.socket, -1));
  if (&client != owner_) return;
  owner_ = nullptr;
  stop_motors();
}

void ModbusServer::take_step() {
  const std::span<std::uint8_t> coils{map_->tab_bits, modbus::coil::count};
  std::vector<Command> commands;
  for (std::size_t i = 0; i < motors.size(); ++i) {
    const bool rise = coils[2 * i] != 0;
    const Command start = rise ? motors.at(i).rise : motors.at(i).fall;
    commands.push_back(rise == (coils[2 * i + 1] != 0) ? motors.at(i).stop : start);
  }
  for (std::size_t i = 0; i < magnets.size(); ++i)
    commands.push_back(coils[modbus::coil::magnets + i] != 0 ? magnets.at(i).first
                                                             : magnets.at(i).second);
  if (std::exchange(coils[modbus::coil::add_blank], 0) != 0) commands.push_back(Command::blank_add);

  std::uint16_t* const inputs = map_->tab_input_registers;

  for (Violation& violation : plant_.step(commands).violations) {
    ++inputs[modbus::input::violations];
    inputs[modbus::input::last_error] = static_cast<std::uint16_t>(violation.code);
    if (violations_.size() < 100) violations_.push_back(std::move(violation));
  }
  publish();
}

void ModbusServer::stop_motors() {
  std::fill_n(map_->tab_bits, modbus::coil::magnets, 0);
  plant_.shut_down();
}

void ModbusServer::publish() {
  const auto steps = static_cast<std::uint16_t>(plant_.faults.step());
  map_->tab_input_registers[modbus::input::steps] = map_->tab_registers[modbus::holding::step] =
      steps;
  unsigned bits = 0;
  for (std::size_t i = 0; i < switches.size(); ++i) {
    map_->tab_input_bits[i] = plant_.sensors().*switches.at(i) ? 1 : 0;
    bits |= unsigned{map_->tab_input_bits[i]} << i;
  }
  map_->tab_input_registers[modbus::input::switches] = static_cast<std::uint16_t>(bits);
  for (std::size_t i = 0; i < gauges.size(); ++i) {
    const auto value = std::lround(plant_.sensors().*gauges.at(i) * modbus::gauge_scales.at(i));
    map_->tab_input_registers[modbus::input::gauges + i] = static_cast<std::uint16_t>(value);
  }
}

}  // namespace cell
