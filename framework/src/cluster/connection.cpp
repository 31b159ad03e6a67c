#include "cluster/connection.hpp"

#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/ssl/context.hpp>
#include <boost/asio/ssl/stream.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/buffer_body.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/read.hpp>
#include <charconv>
#include <limits>

#include "runtime/text.hpp"
#include "runtime/worker.hpp"
#include "text/standard_streams.hpp"
#include "troupe/semaphore.hpp"

namespace troupe::cluster::detail {
namespace net {

namespace asio = boost::asio;
namespace http = boost::beast::http;
using asio::ip::tcp;
using boost::system::error_code;

// A socket that Beast and OpenSSL take for a blocking one, but that suspends only its fiber.
class Stream {
 public:
  // NOLINTBEGIN(readability-identifier-naming): Asio's names.
  using lowest_layer_type = tcp::socket;
  using executor_type = tcp::socket::executor_type;
  // NOLINTEND(readability-identifier-naming)

  explicit Stream(asio::io_context& io) : socket_{io} {}

  [[nodiscard]] tcp::socket& lowest_layer() noexcept { return socket_; }
  [[nodiscard]] executor_type get_executor() noexcept { return socket_.get_executor(); }

  void connect(const Endpoint& endpoint) {
    troupe::text::reserve_standard_descriptors();
    error_code error = asio::error::host_not_found;
    for (const tcp::endpoint& address : resolve(endpoint)) {
      socket_ = tcp::socket{get_executor()};
      error = await([&](auto handler) { socket_.async_connect(address, handler); });
      if (!error) break;
    }
    if (error) throw boost::system::system_error{error};
    socket_.set_option(tcp::no_delay{true});
    socket_.non_blocking(true);
  }

  template <class Buffers>
  std::size_t read_some(const Buffers& buffers, error_code& error) {
    return retry(tcp::socket::wait_read, error, [&] { return socket_.read_some(buffers, error); });
  }
  template <class Buffers>
  std::size_t write_some(const Buffers& buffers, error_code& error) {
    return retry(tcp::socket::wait_write, error,
                 [&] { return socket_.write_some(buffers, error); });
  }
  // Beast wants these declared.
  template <class Buffers>
  std::size_t read_some(const Buffers& buffers);
  template <class Buffers>
  std::size_t write_some(const Buffers& buffers);

  Connection::Limit limit;

 private:
  // The handler owns all that it touches, so the wait can end before the operation has.
  template <class Start>
  error_code await(const Start& start, std::vector<tcp::endpoint>* found = nullptr) {
    struct Result {
      Semaphore done{false};
      error_code error;
      std::vector<tcp::endpoint> addresses;
    };
    const auto result = std::make_shared<Result>();
    start([result](const error_code& error, const auto&... addresses) {
      result->error = error;
      (result->addresses.assign(addresses.begin(), addresses.end()), ...);
      result->done.release();
    });
    while (!result->done.try_acquire_until(limit.deadline)) {
      if (limit.extend) limit.deadline = limit.extend();
      if (limit.deadline <= now()) return asio::error::timed_out;
    }
    if (found != nullptr) *found = result->addresses;
    return result->error;
  }

  template <class Attempt>
  std::size_t retry(tcp::socket::wait_type readiness, error_code& error, const Attempt& attempt) {
    for (;;) {
      const std::size_t size = attempt();
      if (error != asio::error::would_block) return size;
      error = await([&](auto handler) { socket_.async_wait(readiness, handler); });
      if (error) return 0;
    }
  }

  // Asio starts a thread to look up a name, but a number needs none.
  std::vector<tcp::endpoint> resolve(const Endpoint& endpoint) {
    error_code not_numeric;
    const asio::ip::address address = asio::ip::make_address(endpoint.host, not_numeric);
    if (!not_numeric) return {{address, static_cast<std::uint16_t>(std::stoi(endpoint.port))}};
    tcp::resolver resolver{get_executor()};
    std::vector<tcp::endpoint> found;
    if (const error_code error = await(
            [&](auto handler) { resolver.async_resolve(endpoint.host, endpoint.port, handler); },
            &found)) {
      throw boost::system::system_error{error};
    }
    return found;
  }

  tcp::socket socket_;
};

asio::ssl::context context_for(const Access& access) {
  asio::ssl::context context{asio::ssl::context::tls_client};
  SSL_CTX_set_min_proto_version(context.native_handle(), TLS1_2_VERSION);
  context.set_verify_mode(asio::ssl::verify_peer);
  // Otherwise OpenSSL would ask on the terminal.
  bool wants_password = false;
  SSL_CTX_set_default_passwd_cb_userdata(context.native_handle(), &wants_password);
  SSL_CTX_set_default_passwd_cb(context.native_handle(), [](char*, int, int, void* wanted) {
    *static_cast<bool*>(wanted) = true;
    return -1;
  });
  // Asio takes whatever is there for a callback of its own, and deletes it.
  const auto forget_flag = [](SSL_CTX* handle) {
    SSL_CTX_set_default_passwd_cb(handle, nullptr);
    SSL_CTX_set_default_passwd_cb_userdata(handle, nullptr);
  };
  const std::unique_ptr<SSL_CTX, decltype(forget_flag)> flagged{context.native_handle()};
  const auto load = [&](const std::string& path, const auto& use) {
    try {
      if (!path.empty()) use(path);
    } catch (const boost::system::system_error& error) {
      const std::string why =
          wants_password ? "the key is encrypted; decrypt it with `openssl pkey`, and protect the "
                           "file by its permissions"
                         : error.code().message();
      throw LinkFailure{"cannot use the file " + troupe::detail::quoted(path) + ": " + why, true};
    }
  };
  if (access.authority.empty()) context.set_default_verify_paths();
  load(access.authority, [&](const std::string& path) { context.load_verify_file(path); });
  load(access.certificate,
       [&](const std::string& path) { context.use_certificate_chain_file(path); });
  load(access.private_key, [&](const std::string& path) {
    context.use_private_key_file(path, asio::ssl::context::pem);
  });
  return context;
}

// The other end may say in an alert that it will not have the client's certificate, or needs one.
LinkFailure failure_from(const error_code& error) {
  const int alert =
      error.category() == asio::error::get_ssl_category()
          ? ERR_GET_REASON(static_cast<unsigned long>(error.value())) - SSL_AD_REASON_OFFSET
          : 0;
  switch (alert) {
    case SSL_AD_BAD_CERTIFICATE:
    case SSL_AD_UNSUPPORTED_CERTIFICATE:
    case SSL_AD_CERTIFICATE_REVOKED:
    case SSL_AD_CERTIFICATE_EXPIRED:
    case SSL_AD_CERTIFICATE_UNKNOWN:
    case SSL_AD_UNKNOWN_CA:
    case SSL_AD_CERTIFICATE_REQUIRED:
      return LinkFailure{"it wants a client certificate that it trusts, and got none or another: " +
                             error.message(),
                         true};
    default: return LinkFailure{error.message()};
  }
}

}  // namespace net

class Connection::Link {
 public:
  Link(const Endpoint& endpoint, const Access& access, TimePoint deadline)
      : host_{endpoint.url.substr(endpoint.url.find("//") + 2)},
        plain_{troupe::detail::PlayerState::current().fiber->worker->inbox().io()} {
    plain_.limit = {deadline};
    plain_.connect(endpoint);
    if (endpoint.secure) shake_hands(endpoint, access);
  }

  void post(std::string_view target, const std::string& token, const std::string& body, Limit limit,
            const std::function<void(unsigned, std::string_view)>& receive) {
    plain_.limit = std::move(limit);
    // Without a leader, a member refuses at once instead of serving what is stale.
    const std::string request =
        "POST " + std::string{target} + " HTTP/1.1\r\nHost: " + host_ +
        (token.empty() ? "" : "\r\nAuthorization: " + token) +
        "\r\nGrpc-Metadata-Hasleader: true\r\nContent-Type: application/json\r\nContent-Length: " +
        std::to_string(body.size()) + "\r\n\r\n" + body;
    secure_ ? exchange(*secure_, request, receive) : exchange(plain_, request, receive);
  }

 private:
  void shake_hands(const Endpoint& endpoint, const Access& access) {
    net::asio::ssl::context context = net::context_for(access);
    secure_ = std::make_unique<net::asio::ssl::stream<net::Stream&>>(plain_, context);
    SSL* const ssl = secure_->native_handle();
    if (X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(ssl), endpoint.host.c_str()) != 1) {
      SSL_set1_host(ssl, endpoint.host.c_str());
      SSL_ctrl(ssl, SSL_CTRL_SET_TLSEXT_HOSTNAME, TLSEXT_NAMETYPE_host_name,
               const_cast<char*>(endpoint.host.c_str()));
    }
    try {
      secure_->handshake(net::asio::ssl::stream_base::client);
    } catch (const boost::system::system_error&) {
      const long verdict = SSL_get_verify_result(ssl);
      if (verdict == X509_V_OK) throw;
      throw LinkFailure{
          std::string{"its certificate is refused: "} + X509_verify_cert_error_string(verdict),
          true};
    }
  }

  template <class Stream>
  void exchange(Stream& stream, const std::string& request,
                const std::function<void(unsigned, std::string_view)>& receive) {
    net::error_code error;
    net::asio::write(stream, net::asio::buffer(request), error);
    // The other end may have said why before it closed the connection.
    if (error == net::asio::error::broken_pipe || error == net::asio::error::connection_reset)
      error = {};
    net::http::response_parser<net::http::buffer_body> parser;
    parser.body_limit(std::numeric_limits<std::uint64_t>::max());
    while (!error && !parser.is_done()) {
      auto& room = parser.get().body();
      room.data = piece_.data();
      room.size = piece_.size();
      net::http::read_some(stream, buffer_, parser, error);
      if (error == net::http::error::need_buffer) error = {};
      if (!error && parser.is_header_done())
        receive(parser.get().result_int(), {piece_.data(), piece_.size() - room.size});
    }
    if (error) throw boost::system::system_error{error};
  }

  const std::string host_;
  net::Stream plain_;
  std::unique_ptr<net::asio::ssl::stream<net::Stream&>> secure_;
  boost::beast::flat_buffer buffer_ = [] {
    boost::beast::flat_buffer roomy;
    roomy.reserve(16'384);  // Beast reads no more than fits.
    return roomy;
  }();
  std::array<char, 16'384> piece_{};
};

Endpoint Endpoint::parse(const std::string& url) {
  // It is not repeated, since it may hold a password.
  if (url.find('@') != std::string::npos)
    throw UsageError{"an endpoint must not contain a user or a password; give those separately"};
  Endpoint endpoint{url.ends_with('/') ? url.substr(0, url.size() - 1) : url,
                    url.starts_with("https://"),
                    {},
                    {}};
  const std::size_t start = endpoint.secure ? 8 : 7;
  const std::size_t colon = endpoint.url.rfind(':');
  if ((endpoint.secure || url.starts_with("http://")) && colon > start) {
    endpoint.host = endpoint.url.substr(start, colon - start);
    endpoint.port = endpoint.url.substr(colon + 1);
    if (endpoint.host.starts_with('[') && endpoint.host.ends_with(']'))
      endpoint.host = endpoint.host.substr(1, endpoint.host.size() - 2);
    std::uint16_t port = 0;
    const auto [end, error] =
        std::from_chars(endpoint.port.data(), endpoint.port.data() + endpoint.port.size(), port);
    const auto plain = [](char letter) { return letter > ' ' && letter < 0x7f && letter != '/'; };
    if (error == std::errc{} && *end == '\0' && std::ranges::all_of(endpoint.host, plain))
      return endpoint;
  }
  throw UsageError{troupe::detail::printable(troupe::detail::quoted(url)) +
                   " is not an endpoint; expected http://HOST:PORT or https://HOST:PORT"};
}

Connection::Connection(const Endpoint& endpoint, const Access& access, TimePoint deadline) try
    : link_{std::make_unique<Link>(endpoint, access, deadline)} {
} catch (const boost::system::system_error& error) {
  throw net::failure_from(error.code());
}

Connection::~Connection() = default;

void Connection::post(std::string_view target, const std::string& token, const std::string& body,
                      Limit limit,
                      const std::function<void(unsigned, std::string_view)>& receive) try {
  link_->post(target, token, body, std::move(limit), receive);
} catch (const boost::system::system_error& error) {
  throw net::failure_from(error.code());
}

}  // namespace troupe::cluster::detail
