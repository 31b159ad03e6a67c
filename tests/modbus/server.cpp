#include "modbus/server.hpp"

#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include <iterator>
#include <sstream>

namespace modbus_test {
namespace {

std::string read_reply(support::Process& server) {
  const std::optional<std::string> line = server.read_line();
  if (!line) throw std::runtime_error{"the server has ended: " + server.finish().err};
  return *line;
}

}  // namespace

ReservedPort::ReservedPort() : socket_{::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)} {
  sockaddr_in address{AF_INET, 0, {htonl(INADDR_LOOPBACK)}, {}};
  auto* const generic = reinterpret_cast<sockaddr*>(&address);
  socklen_t size = sizeof address;
  const int on = 1;
  // It is shared only after it is bound, so that the port is one that nobody else has.
  if (socket_ < 0 || bind(socket_, generic, size) != 0 ||
      getsockname(socket_, generic, &size) != 0 ||
      setsockopt(socket_, SOL_SOCKET, SO_REUSEPORT, &on, sizeof on) != 0) {
    throw std::runtime_error{"cannot reserve a port"};
  }
  number_ = ntohs(address.sin_port);
}

ReservedPort::~ReservedPort() { close(socket_); }

void Server::start() {
  // Debian's pymodbus is for Debian's Python, which need not be the first on the path.
  process_.emplace(std::vector<std::string>{"/usr/bin/python3", CHECKOUT "/tests/modbus/server.py",
                                            std::to_string(port())});
  static_cast<void>(read_reply(*process_));
}

std::vector<int> Server::tell(const std::string& command, const std::vector<int>& arguments) {
  if (!process_) throw std::logic_error{"the server is not running"};
  std::string line = command;
  for (const int argument : arguments) line += ' ' + std::to_string(argument);
  process_->write(line + '\n');
  std::istringstream reply{read_reply(*process_)};
  return {std::istream_iterator<int>{reply}, {}};
}

void Server::set(Table table, int address, std::vector<int> values, int unit) {
  values.insert(values.begin(), {unit, static_cast<int>(table), address});
  tell("set", values);
}

std::vector<Seen> Server::requests() {
  const std::vector<int> numbers = tell("requests");
  std::vector<Seen> seen;
  for (std::size_t i = 0; i < numbers.size(); i += 4)
    seen.push_back({numbers[i + 1], numbers[i + 2], numbers[i + 3], numbers[i]});
  return seen;
}

}  // namespace modbus_test
