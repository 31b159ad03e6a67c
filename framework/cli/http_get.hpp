#pragma once

#include <string>

namespace cli {

struct WebAddress {
  // http://HOST:PORT/..., or just HOST:PORT or PORT. Any path is ignored. Throws BadInput.
  [[nodiscard]] static WebAddress parse(const std::string& url);
  [[nodiscard]] std::string authority() const;

  std::string host;
  std::string port;
};

// The body of a successful response. Throws BadInput, at the latest after 10 s.
[[nodiscard]] std::string http_get(const WebAddress& address, const std::string& path);

}  // namespace cli
