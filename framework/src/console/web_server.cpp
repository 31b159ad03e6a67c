#include "console/web_server.hpp"

#include <fcntl.h>

#include <algorithm>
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

#include "runtime/helper_thread.hpp"
#include "runtime/text.hpp"
#include "text/standard_streams.hpp"
#include "troupe/detail/memory_shortage.hpp"
#include "troupe/errors.hpp"
#include "troupe/log.hpp"

namespace troupe::detail {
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
constexpr std::chrono::milliseconds pause_after_failed_accept{100};

std::string head_of(const HttpResponse& response, bool goes_on) {
  const auto status = static_cast<http::status>(response.status);
  return "HTTP/1.1 " + std::to_string(static_cast<int>(status)) + " " +
         std::string{http::obsolete_reason(status)} + (goes_on ? "" : "\r\nConnection: close") +
         (status == http::status::unauthorized ? "\r\nWWW-Authenticate: Bearer" : "") +
         "\r\nContent-Type: " + response.content_type +
         "; charset=utf-8\r\nContent-Length: " + std::to_string(response.body.size()) +
         "\r\nCache-Control: no-store\r\nX-Content-Type-Options: nosniff\r\n"
         "Content-Security-Policy: default-src 'none'; script-src 'unsafe-inline'; style-src "
         "'unsafe-inline'; connect-src 'self'; img-src data:; frame-ancestors 'none'\r\n\r\n";
}

// Another site can point a name of its own at this address, but not one of these.
bool is_own_host(std::string host, const std::vector<std::string>& names) {
  if (const std::size_t colon = host.rfind(':'); colon != std::string::npos && !host.ends_with(']'))
    host.erase(colon);
  if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
  error_code not_numeric;
  asio::ip::make_address(host, not_numeric);
  const auto is_same = [&](std::string_view name) {
    return boost::beast::iequals(host, boost::beast::string_view{name.data(), name.size()});
  };
  return !not_numeric || is_same("localhost") || std::ranges::any_of(names, is_same);
}

std::string path_in(const std::string& target) {
  const std::string path = target.substr(0, target.find('?'));
  // A URL that ends with a slash is often joined to a path that begins with one.
  return path.starts_with("//") ? path.substr(1) : path;
}

HttpResponse answer(const Request& request, const WebServer::Site& site,
                    const std::string& client) try {
  const std::string host{request[http::field::host]};
  if (!is_own_host(host, site.names)) {
    return {HttpStatus::forbidden,
            "this is not the console's own host name; see ConsoleOptions::other_names\n"};
  }
  if (request.count(http::field::origin) > 0 && request[http::field::origin] != "http://" + host) {
    if (request.method() == http::verb::post)
      log(LogLevel::warning,
          "console: refused a command from " + client + ": it is from another origin");
    return {HttpStatus::forbidden, "only the console's own pages may ask that\n"};
  }
  return site.answer(
      {request.method() == http::verb::head ? "GET" : std::string{request.method_string()},
       path_in(std::string{request.target()}), std::string{request[http::field::content_type]},
       std::string{request[http::field::authorization]}, request.body(), client});
} catch (...) {
  return {HttpStatus::internal_error, message_of(std::current_exception()) + "\n"};
}

HttpResponse refusal_for(const error_code& error) {
  const bool is_large = error == http::error::header_limit || error == http::error::body_limit ||
                        error == http::error::buffer_overflow;
  return {is_large ? HttpStatus::too_large : HttpStatus::bad_request, error.message() + "\n"};
}

// A program that the application starts must not keep the port.
void close_on_exec(int descriptor) noexcept { fcntl(descriptor, F_SETFD, FD_CLOEXEC); }

class Connection : public std::enable_shared_from_this<Connection> {
 public:
  Connection(tcp::socket socket, const WebServer::Site& site)
      : socket_{std::move(socket)}, timer_{socket_.get_executor()}, site_{site} {
    close_on_exec(socket_.native_handle());
    error_code gone;
    client_ = socket_.remote_endpoint(gone).address().to_string();
  }

  // The time limit covers the request and its response.
  void read() {
    timer_.expires_after(patience);
    timer_.async_wait([weak = weak_from_this()](error_code cancelled) {
      if (const auto self = weak.lock(); self && !cancelled) self->close();
    });
    auto& parser = parser_.emplace();
    parser.header_limit(header_limit);
    parser.body_limit(body_limit);
    http::async_read(socket_, buffer_, parser,
                     [self = shared_from_this(), &request = parser.get()](
                         error_code error, std::size_t) { self->respond(request, error); });
  }

  void close() {
    error_code ignored;
    socket_.close(ignored);  // NOLINT(bugprone-unused-return-value): it repeats `ignored`.
  }

 private:
  void respond(const Request& request, const error_code& error) {
    const bool is_malformed = error.category() == error_code{http::error::bad_method}.category();
    if (error && (!is_malformed || error == http::error::end_of_stream)) return;
    const bool goes_on = !error && request.keep_alive();
    const HttpResponse response = error ? refusal_for(error) : answer(request, site_, client_);
    outgoing_ = head_of(response, goes_on);
    if (request.method() != http::verb::head) outgoing_ += response.body;
    asio::async_write(socket_, asio::buffer(outgoing_),
                      [self = shared_from_this(), goes_on](error_code failure, std::size_t) {
                        self->outgoing_ = std::string{};
                        if (goes_on && !failure) self->read();
                      });
  }

  tcp::socket socket_;
  asio::steady_timer timer_;
  const WebServer::Site& site_;
  std::string client_;
  boost::beast::flat_buffer buffer_{2 * std::size_t{header_limit}};
  std::optional<http::request_parser<http::string_body>> parser_;
  std::string outgoing_;
};

std::string authority_of(const std::string& host, std::uint16_t port) {
  return (host.find(':') != std::string::npos ? '[' + host + ']' : host) + ':' +
         std::to_string(port);
}

}  // namespace web

class WebServer::Listener {
 public:
  Listener(const std::string& host, std::uint16_t port, Site site)
      : site_{std::move(site)},
        acceptor_{
            context_,
            web::tcp::resolver{context_}.resolve(host, std::to_string(port)).begin()->endpoint()} {
    web::close_on_exec(acceptor_.native_handle());
    const web::tcp::endpoint bound = acceptor_.local_endpoint();
    const char* const loopback = bound.address().is_v6() ? "::1" : "127.0.0.1";
    authority = web::authority_of(bound.address().is_unspecified() ? loopback : host, bound.port());
    accept();
    thread_ = std::thread{[this] { serve(); }};
    set_up_helper_thread(thread_.native_handle(), "troupe-console");
  }
  ~Listener() {
    context_.stop();
    thread_.join();
  }
  Listener(const Listener&) = delete;
  Listener& operator=(const Listener&) = delete;

  std::string authority;

 private:
  // Want of memory costs a connection, and not the program.
  void serve() noexcept {
    const auto run = [this] {
      if (!is_accepting_) accept();
      context_.run();
    };
    while (!if_memory_allows(run)) {
    }
  }

  void accept() {
    acceptor_.async_accept([this](web::error_code error, web::tcp::socket socket) {
      is_accepting_ = false;
      if (!error) {
        accept();
        return admit(std::move(socket));
      }
      // As when the process has no descriptor to spare.
      pause_.expires_after(web::pause_after_failed_accept);
      pause_.async_wait([this](web::error_code) {
        if (!is_accepting_) accept();
      });
    });
    is_accepting_ = true;
  }

  // The oldest connection makes room for a new one, so idle ones cannot lock an operator out.
  void admit(web::tcp::socket socket) {
    std::erase_if(connections_, [](const auto& weak) { return weak.expired(); });
    if (connections_.size() == web::most_connections) {
      connections_.front().lock()->close();
      connections_.pop_front();
    }
    const auto connection = std::make_shared<web::Connection>(std::move(socket), site_);
    connections_.push_back(connection);
    connection->read();
  }

  const Site site_;
  web::asio::io_context context_;
  web::tcp::acceptor acceptor_;
  web::asio::steady_timer pause_{context_};
  std::deque<std::weak_ptr<web::Connection>> connections_;
  bool is_accepting_ = false;
  std::thread thread_;
};

WebServer::WebServer(const std::string& host, std::uint16_t port, Site site) {
  text::reserve_standard_descriptors();
  try {
    listener_ = std::make_unique<Listener>(host, port, std::move(site));
  } catch (const boost::system::system_error& error) {
    const bool is_taken = error.code() == boost::asio::error::address_in_use;
    throw Error{"the console cannot listen on " + printable(web::authority_of(host, port)) + ": " +
                error.code().message() +
                (is_taken ? "; choose another port, or 0 for any that is free" : "")};
  }
}

WebServer::~WebServer() = default;

const std::string& WebServer::authority() const noexcept { return listener_->authority; }

}  // namespace troupe::detail
