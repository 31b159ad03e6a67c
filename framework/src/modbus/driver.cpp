#include "modbus/signal_map.hpp"
#include "troupe/modbus.hpp"

namespace troupe::modbus {
namespace {

std::string name_for(const Options& options) {
  const std::string host = detail::printable(options.host);
  const bool is_ipv6 = host.find(':') != std::string::npos;
  return "modbus://" + (is_ipv6 ? '[' + host + ']' : host) + ':' + std::to_string(options.port);
}

std::string fault_in_options(const Options& options) {
  constexpr int last_port = 65'535;
  if (options.host.empty() || options.host.find('\0') != std::string::npos)
    return "the host must be a name or an IP address";
  if (options.port < 1 || options.port > last_port)
    return "the port is " + std::to_string(options.port) + ", but must be from 1 to 65535";
  if (options.timeout == Duration{}) return "the timeout must be more than zero";
  return fault_in_unit(options.unit);
}

}  // namespace

struct Driver::State {
  State(const Options& options, const std::string& name)
      : unit{options.unit}, connection{options, name}, signals{options.unit} {}

  const int unit;
  Connection connection;
  SignalMap signals;
  bool in_on_connect = false;
};

Driver::Driver(const Options& options) : troupe::Driver{name_for(options)} {
  if (const std::string fault = fault_in_options(options); !fault.empty())
    throw UsageError{name() + ": " + fault};
  state_ = std::make_unique<State>(options, name());
}

Driver::~Driver() = default;

void Driver::check_binding(const detail::NumericSignal& signal, const Point& point) const {
  if (const std::string fault = state_->signals.objection_to(signal, point); !fault.empty())
    throw UsageError{name() + ": cannot bind " + describe(signal) + ": " + fault};
}

void Driver::add_binding(const detail::NumericSignal& signal, const Point& point) {
  state_->signals.add(signal, point);
}

void Driver::ensure_connected() {
  Connection& connection = state_->connection;
  if (!connection.is_open() && !state_->in_on_connect) {
    connection.open();
    state_->in_on_connect = true;
    try {
      on_connect();
    } catch (...) {
      state_->in_on_connect = false;
      connection.close();
      throw;
    }
    state_->in_on_connect = false;
  }
  // To connect again here would call the hook again, perhaps without end.
  if (!connection.is_open())
    connection.fail("a request in on_connect failed, which closed the connection");
}

void Driver::read() {
  ensure_connected();
  state_->signals.read(state_->connection);
}

void Driver::write() {
  ensure_connected();
  state_->signals.write(state_->connection);
}

double Driver::fetch(const Point& point) {
  if (const std::string fault = fault_in(point, Direction::read); !fault.empty())
    throw UsageError{name() + ": cannot fetch: " + fault};
  ensure_connected();
  Connection& connection = state_->connection;
  const Range range = range_of(point, state_->unit);
  Words words{};
  if (const Status status = connection.transfer(Direction::read, range, words); !status.ok())
    connection.fail("cannot read " + describe(range) + ": " + connection.explain(status));
  return decode(point, words);
}

void Driver::store(const Point& point, double value) {
  if (const std::string fault = fault_in(point, Direction::write); !fault.empty())
    throw UsageError{name() + ": cannot store: " + fault};
  Connection& connection = state_->connection;
  const Range range = range_of(point, state_->unit);
  std::optional<Words> words = encode(point, value);
  if (!words)
    connection.fail("cannot write " + describe(range) + ": " + describe_misfit(point, value));
  ensure_connected();
  if (const Status status = connection.transfer(Direction::write, range, *words); !status.ok())
    connection.fail("cannot write " + describe(range) + ": " + connection.explain(status));
}

}  // namespace troupe::modbus
