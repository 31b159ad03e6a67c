#include "http_get.hpp"

#include <algorithm>
#include <boost/asio/connect.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/string_body.hpp>
#include <charconv>

#include "text.hpp"

namespace cli {
namespace {

constexpr std::chrono::seconds time_to_answer{10};
constexpr std::uint64_t largest_answer = std::uint64_t{256} << 20U;

bool is_port(const std::string& text) {
  std::uint16_t port = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), port);
  return error == std::errc{} && end == text.data() + text.size() && port != 0;
}

}  // namespace

WebAddress WebAddress::parse(const std::string& url) {
  const std::string without_token = url.substr(0, url.find('#'));
  const auto refuse = [&] {
    throw BadInput{in_quotes(without_token) +
                   " is not the address of a console; expected http://HOST:PORT"};
  };
  std::string rest = without_token;
  if (const std::size_t end = rest.find("://"); end != std::string::npos) {
    if (!boost::beast::iequals(rest.substr(0, end), "http")) refuse();
    rest.erase(0, end + 3);
  }
  rest.erase(std::min(rest.size(), rest.find_first_of("/?")));
  if (is_port(rest)) return {"127.0.0.1", rest};
  const std::size_t colon = rest.ends_with(']') ? std::string::npos : rest.rfind(':');
  WebAddress address{rest.substr(0, colon),
                     colon != std::string::npos ? rest.substr(colon + 1) : "80"};
  if (address.host.starts_with('[') && address.host.ends_with(']'))
    address.host = address.host.substr(1, address.host.size() - 2);
  const auto is_plain = [](char letter) { return letter > ' ' && letter <= '~' && letter != '@'; };
  if (address.host.empty() || !std::ranges::all_of(address.host, is_plain) ||
      !is_port(address.port))
    refuse();
  return address;
}

std::string WebAddress::authority() const {
  return (host.find(':') != std::string::npos ? '[' + host + ']' : host) + ':' + port;
}

std::string http_get(const WebAddress& address, const std::string& path) {
  namespace asio = boost::asio;
  namespace http = boost::beast::http;
  using boost::system::error_code;
  const std::string request =
      "GET " + path + " HTTP/1.1\r\nHost: " + address.authority() + "\r\nConnection: close\r\n\r\n";
  boost::beast::flat_buffer buffer;
  http::response_parser<http::string_body> parser;
  parser.body_limit(largest_answer);
  asio::io_context context;
  asio::ip::tcp::socket socket{context};
  error_code error;
  const auto endpoints =
      asio::ip::tcp::resolver{context}.resolve(address.host, address.port, error);
  const auto deadline = std::chrono::steady_clock::now() + time_to_answer;
  const auto note = [&error](const error_code& result, const auto& /*detail*/) { error = result; };
  const auto await = [&](const auto& start) {
    if (error) return;
    error = asio::error::timed_out;
    start();
    context.restart();
    context.run_until(deadline);
  };
  await([&] { asio::async_connect(socket, endpoints, note); });
  await([&] { asio::async_write(socket, asio::buffer(request), note); });
  await([&] { http::async_read(socket, buffer, parser, note); });

  const std::string subject = "http://" + address.authority() + path;
  if (error)
    throw BadInput{subject + ": " + error.message() +
                   "; is the program running, with a troupe::Console there?"};
  if (parser.get().result() != http::status::ok) {
    const std::string& body = parser.get().body();
    throw BadInput{subject + ": the answer is " + std::to_string(parser.get().result_int()) + ", " +
                   in_quotes(body.substr(0, body.find('\n')))};
  }
  return std::move(parser.get().body());
}

}  // namespace cli
