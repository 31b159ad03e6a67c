#include "live/web_server.hpp"

#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/string_body.hpp>
#include <deque>
#include <optional>
#include <thread>

namespace cell {
namespace web {

namespace asio = boost::asio;
namespace http = boost::beast::http;
using asio::ip::tcp;
using boost::system::error_code;
using Request = http::request<http::string_body>;

constexpr std::size_t most_connections = 64;
constexpr std::uint32_t header_limit = 8192;
constexpr std::size_t body_limit = 1024;
constexpr std::chrono::seconds patience{10};

std::string response(http::status status, std::string_view body,
                     std::string_view type = "text/plain") {
  return "HTTP/1.1 " + std::to_string(static_cast<int>(status)) + " " +
         std::string{http::obsolete_reason(status)} + "\r\nContent-Type: " + std::string{type} +
         "; charset=utf-8\r\nContent-Length: " + std::to_string(body.size()) +
         "\r\nCache-Control: no-store\r\nX-Content-Type-Options: nosniff\r\n"
         "Content-Security-Policy: default-src 'none'; script-src 'unsafe-inline'; style-src "
         "'unsafe-inline'; "
         "connect-src 'self'; img-src data:; frame-ancestors 'none'\r\n\r\n" +
         std::string{body};
}

// Another site can point a name of its own at this address, but not one of these.
bool is_own_host(std::string host, const std::string& own_name) {
  if (const std::size_t colon = host.rfind(':'); colon != std::string::npos && !host.ends_with(']'))
    host.erase(colon);
  if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
  error_code not_numeric;
  asio::ip::make_address(host, not_numeric);
  return !not_numeric || boost::beast::iequals(host, "localhost") ||
         boost::beast::iequals(host, own_name);
}

std::string answer(const Request& request, const WebServer::Site& site,
                   const std::string& own_name) {
  const std::string host{request[http::field::host]};
  if (!is_own_host(host, own_name))
    return response(http::status::forbidden, "this is not the cell's own host name\n");
  if (request.count(http::field::origin) > 0 && request[http::field::origin] != "http://" + host) {
    return response(http::status::forbidden, "only the cell's own page may ask that\n");
  }
  const bool control = request.target() == "/control";
  if (!control && request.target() != "/" && request.target() != "/state")
    return response(http::status::not_found, "there is no such page\n");
  if (request.method() != (control ? http::verb::post : http::verb::get))
    return response(http::status::method_not_allowed, "");
  if (request.target() == "/") return response(http::status::ok, site.page, "text/html");
  if (!control) return response(http::status::ok, site.state(), "application/json");
  if (!request[http::field::content_type].starts_with("application/json"))
    return response(http::status::unsupported_media_type, "expected application/json\n");
  try {
    site.control(request.body());
    return response(http::status::ok, "");
  } catch (const std::invalid_argument& error) {
    return response(http::status::bad_request, error.what());
  }
}

class Connection : public std::enable_shared_from_this<Connection> {
 public:
  Connection(tcp::socket socket, const WebServer::Site& site, const std::string& own_name)
      : socket_{std::move(socket)},
        timer_{socket_.get_executor()},
        site_{site},
        own_name_{own_name} {}

  void read() {
    timer_.expires_after(patience);
    timer_.async_wait([weak = weak_from_this()](error_code cancelled) {
      if (const auto self = weak.lock(); self && !cancelled) self->close();
    });
    auto& parser = parser_.emplace();
    parser.header_limit(header_limit);
    parser.body_limit(body_limit);
    http::async_read(
        socket_, buffer_, parser,
        [self = shared_from_this(), &request = parser.get()](error_code error, std::size_t) {
          if (!error)
            return self->write(answer(request, self->site_, self->own_name_), request.keep_alive());
          if (error == http::error::end_of_stream ||
              error.category() != error_code{http::error::bad_method}.category())
            return;
          const bool large = error == http::error::header_limit ||
                             error == http::error::body_limit ||
                             error == http::error::buffer_overflow;
          self->write(response(large ? http::status::payload_too_large : http::status::bad_request,
                               error.message() + "\n"),
                      false);
        });
  }

  void close() {
    error_code ignored;
    socket_.close(ignored);  // NOLINT(bugprone-unused-return-value): it repeats `ignored`.
  }

 private:
  void write(std::string text, bool go_on) {
    outgoing_ = std::move(text);
    if (!go_on) outgoing_.insert(outgoing_.find("\r\n"), "\r\nConnection: close");
    asio::async_write(socket_, asio::buffer(outgoing_),
                      [self = shared_from_this(), go_on](error_code error, std::size_t) {
                        if (go_on && !error) self->read();
                      });
  }

  tcp::socket socket_;
  asio::steady_timer timer_;
  const WebServer::Site& site_;
  const std::string& own_name_;
  boost::beast::flat_buffer buffer_{2 * std::size_t{header_limit}};
  std::optional<http::request_parser<http::string_body>> parser_;
  std::string outgoing_;
};

}  // namespace web

class WebServer::Listener {
 public:
  Listener(Address wanted, Site site)
      : address{std::move(wanted)},
        site_{std::move(site)},
        acceptor_{context_, web::tcp::resolver{context_}
                                .resolve(address.host, std::to_string(address.port))
                                ->endpoint()} {
    address.port = acceptor_.local_endpoint().port();
    accept();
    thread_ = std::thread{[this] { context_.run(); }};
  }
  ~Listener() {
    context_.stop();
    thread_.join();
  }
  Listener(const Listener&) = delete;
  Listener& operator=(const Listener&) = delete;

  Address address;

 private:
  // The oldest connection makes room for a new one, so idle ones cannot lock an operator out.
  void accept() {
    acceptor_.async_accept([this](web::error_code error, web::tcp::socket socket) {
      if (!error) {
        std::erase_if(connections_, [](const auto& weak) { return weak.expired(); });
        if (connections_.size() == web::most_connections) {
          connections_.front().lock()->close();
          connections_.pop_front();
        }
        const auto connection =
            std::make_shared<web::Connection>(std::move(socket), site_, address.host);
        connections_.push_back(connection);
        connection->read();
      }
      accept();
    });
  }

  const Site site_;
  web::asio::io_context context_;
  web::tcp::acceptor acceptor_;
  std::deque<std::weak_ptr<web::Connection>> connections_;
  std::thread thread_;
};

WebServer::WebServer(const Address& address, Site site) try
    : listener_{std::make_unique<Listener>(address, std::move(site))} {
} catch (const boost::system::system_error& error) {
  throw std::runtime_error{"cannot listen on " + address.text() + ": " + error.code().message()};
}

WebServer::~WebServer() = default;

Address WebServer::address() const { return listener_->address; }

}  // namespace cell
