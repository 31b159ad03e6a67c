#include "console/routes.hpp"

#include <set>

#include "runtime/text.hpp"
#include "troupe/errors.hpp"
#include "troupe/log.hpp"

namespace troupe::detail {

void Routes::add(const std::vector<Route>& routes) {
  constexpr auto letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789/._-";
  const std::lock_guard guard{mutex_};
  std::set<std::string> paths;
  for (const Route& route : routes) {
    const std::string& path = route.path;
    const std::string subject = "Console: the path " + quoted(printable(path));
    if (!path.starts_with('/') || path.starts_with("//") ||
        path.find_first_not_of(letters) != std::string::npos)
      throw UsageError{subject +
                       " must begin with one /, and have only letters, digits and / . _ -"};
    if (routes_.contains(path) || !paths.insert(path).second)
      throw UsageError{subject + " is taken; choose another"};
  }
  for (const Route& route : routes) routes_.emplace(route.path, route);
}

HttpResponse Routes::answer(const HttpRequest& request) const {
  std::unique_lock guard{mutex_};
  auto found = routes_.find(request.path);
  if (found == routes_.end() && request.path == "/") found = routes_.find(front_page_);
  if (found == routes_.end()) return {HttpStatus::not_found, "there is no such page\n"};
  const Route& route = found->second;
  guard.unlock();

  const std::string method = route.kind == Route::Kind::page ? "GET" : "POST";
  if (request.method != method) return {HttpStatus::method_not_allowed, "use " + method + "\n"};
  if (route.kind == Route::Kind::page) return route.answer({});
  HttpResponse response = obey(route, request);
  // A page that needs no token is no way to command a machine, and may be clicked all day.
  const LogLevel level = route.kind == Route::Kind::command ? LogLevel::warning : LogLevel::info;
  const std::string done =
      response.body.empty() ? "sent " + route.path + " " + request.body : response.body;
  log(level,
      printable(response.status == HttpStatus::ok
                    ? "console: " + request.client + " " + done
                    : "console: refused a command from " + request.client + ": " + response.body));
  if (!response.body.empty()) response.body += '\n';
  return response;
}

HttpResponse Routes::obey(const Route& route, const HttpRequest& request) const {
  if (route.kind == Route::Kind::command && !token_.is_in(request.authorization))
    return {HttpStatus::unauthorized, "the token is missing or wrong"};
  // Another site's form cannot send this type.
  if (!request.content_type.starts_with("application/json"))
    return {HttpStatus::unsupported_media_type, "expected application/json"};
  return route.answer(request.body);
}

}  // namespace troupe::detail
