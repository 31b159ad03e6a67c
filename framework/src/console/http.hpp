#pragma once

#include <cstdint>
#include <string>

namespace troupe::detail {

// One whose host and origin have been found to be the server's own.
struct HttpRequest {
  std::string method;
  std::string path;  // With no query.
  std::string content_type;
  std::string authorization;
  std::string body;
  std::string client;  // Its address.
};

enum class HttpStatus : std::uint16_t {
  ok = 200,
  bad_request = 400,
  unauthorized = 401,
  forbidden = 403,
  not_found = 404,
  method_not_allowed = 405,
  conflict = 409,
  too_large = 413,
  unsupported_media_type = 415,
  internal_error = 500,
};

struct HttpResponse {
  HttpStatus status = HttpStatus::ok;
  std::string body = {};
  std::string content_type = "text/plain";
};

}  // namespace troupe::detail
