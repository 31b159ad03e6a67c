#pragma once

#include <functional>
#include <map>
#include <mutex>
#include <string>
#include <vector>

#include "console/http.hpp"
#include "console/token.hpp"

namespace troupe::detail {

// What a console answers at each path. Thread-safe.
class Routes {
 public:
  struct Route {
    enum class Kind : std::uint8_t { page, command, command_without_token };
    std::string path;
    Kind kind = Kind::page;
    std::function<HttpResponse(const std::string& body)> answer;
  };

  // `front_page` is what "/" stands for, until that has a route of its own.
  Routes(const Token& token, std::string front_page)
      : token_{token}, front_page_{std::move(front_page)} {}

  // All or none. Throws UsageError for a path that is taken or bad.
  void add(const std::vector<Route>& routes);

  // Every command is logged, whatever comes of it.
  [[nodiscard]] HttpResponse answer(const HttpRequest& request) const;

 private:
  [[nodiscard]] HttpResponse obey(const Route& route, const HttpRequest& request) const;

  const Token& token_;
  const std::string front_page_;
  mutable std::mutex mutex_;
  std::map<std::string, Route> routes_;  // None is ever removed or changed.
};

}  // namespace troupe::detail
