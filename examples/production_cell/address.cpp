#include "address.hpp"

#include <charconv>
#include <stdexcept>

#include "text/wording.hpp"

namespace cell {

Address Address::parse(std::string_view text) {
  const std::size_t colon = text.rfind(':');
  std::string_view host = colon == std::string_view::npos ? "127.0.0.1" : text.substr(0, colon);
  if (host.starts_with('[') && host.ends_with(']')) host = host.substr(1, host.size() - 2);
  Address address{std::string{host}};
  const auto [end, error] = std::from_chars(text.data() + (colon + 1), text.end(), address.port);
  const bool plain = host.find_first_not_of(
                         "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-_:") ==
                     std::string_view::npos;
  if (error == std::errc{} && end == text.end() && plain && !host.empty() && host.size() < 256)
    return address;
  throw std::invalid_argument{troupe::text::in_quotes(text) +
                              " is not an address; expected HOST:PORT, with a port up to 65535"};
}

std::string Address::text() const {
  return (host.find(':') == std::string::npos ? host : "[" + host + "]") + ":" +
         std::to_string(port);
}

}  // namespace cell
