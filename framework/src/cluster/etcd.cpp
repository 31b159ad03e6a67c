// The gateway gives 64-bit numbers as strings, and leaves out whatever is false, 0 or empty.

#include "cluster/etcd.hpp"

#include <openssl/evp.h>

#include <algorithm>
#include <map>
#include <nlohmann/json.hpp>

#include "runtime/text.hpp"
#include "troupe/interruption.hpp"

namespace troupe::cluster::detail {
namespace {

using namespace std::chrono_literals;
using Json = nlohmann::json;
using troupe::detail::deadline_after;
using troupe::detail::printable;

constexpr std::size_t largest_reply = std::size_t{512} << 20U;

// A page holds a number of keys, which follows their size so as to come near this.
constexpr std::size_t bytes_in_page = std::size_t{1} << 20U;
constexpr std::size_t keys_in_first_page = 8;
// Large records may follow small ones, and the lease is not renewed while a page is being decoded.
constexpr std::size_t most_keys_in_page = 16;

// The revision at which a read began is gone.
class Compacted : public ClusterError {
 public:
  using ClusterError::ClusterError;
};

// gRPC's codes.
constexpr int invalid_argument = 3;
constexpr int not_found = 5;
constexpr int permission_denied = 7;
constexpr int resource_exhausted = 8;
constexpr int failed_precondition = 9;
constexpr int out_of_range = 11;
constexpr int unauthenticated = 16;

std::string to_base64(const std::string& bytes) {
  std::string text((bytes.size() + 2) / 3 * 4, '\0');
  EVP_EncodeBlock(reinterpret_cast<unsigned char*>(text.data()),
                  reinterpret_cast<const unsigned char*>(bytes.data()),
                  static_cast<int>(bytes.size()));
  return text;
}

std::string bytes_in(const Json& object, const char* field) {
  const std::string text = object.value(field, "");
  std::string bytes(text.size() / 4 * 3, '\0');
  if (text.size() % 4 != 0 || EVP_DecodeBlock(reinterpret_cast<unsigned char*>(bytes.data()),
                                              reinterpret_cast<const unsigned char*>(text.data()),
                                              static_cast<int>(text.size())) != std::ssize(bytes)) {
    throw LinkFailure{"its reply is not base64 where it should be"};
  }
  bytes.resize(bytes.size() - (text.ends_with("==") ? 1 : 0) - (text.ends_with('=') ? 1 : 0));
  return bytes;
}

std::int64_t number_in(const Json& object, const char* field) {
  return std::strtoll(object.value(field, "0").c_str(), nullptr, 10);
}

const Json& part_of(const Json& object, const char* field) {
  static const Json nothing = Json::object();
  return object.contains(field) ? object.at(field) : nothing;
}

KeyValue entry_from(const Json& entry) {
  return {bytes_in(entry, "key"),
          bytes_in(entry, "value"),
          number_in(entry, "create_revision"),
          number_in(entry, "mod_revision"),
          number_in(entry, "version"),
          number_in(entry, "lease")};
}

Json range_of(const std::string& key) { return {{"key", to_base64(key)}}; }

Json range_of(const std::string& first, const std::string& end) {
  return {{"key", to_base64(first)}, {"range_end", to_base64(end)}};
}

Json comparison(Json range, const char* target, const char* result, const char* field,
                std::int64_t value) {
  range.update({{"target", target}, {"result", result}, {field, std::to_string(value)}});
  return range;
}

Json request_for(const Operation& operation) {
  Json request = Json::object();
  if (operation.erase_to.empty()) {
    request["request_put"] = {{"key", to_base64(operation.key)},
                              {"value", to_base64(operation.value)},
                              {"lease", std::to_string(operation.lease)}};
  } else {
    request["request_delete_range"] = range_of(operation.key, operation.erase_to);
  }
  if (operation.only_if_present.empty()) return request;
  const Json present =
      comparison(range_of(operation.only_if_present), "VERSION", "GREATER", "version", 0);
  return {{"request_txn",
           {{"compare", Json::array({present})}, {"success", Json::array({std::move(request)})}}}};
}

// etcd answers in plain text when a request has not reached its gateway.
[[noreturn]] void fail_on_text(unsigned status, std::string_view text) {
  constexpr unsigned not_found_status = 404;
  if (text.find("CommonName of client") != std::string_view::npos) {
    throw LinkFailure{
        "with authentication on, its JSON gateway takes no client certificate that has a Common "
        "Name; use one without, and give a user and a password",
        true};
  }
  if (status == not_found_status) {
    throw LinkFailure{
        "it has no JSON gateway under /v3; if it is etcd, start it with --enable-grpc-gateway",
        true};
  }
  throw LinkFailure{"its reply is not from etcd's JSON gateway: " + printable(text.substr(0, 80))};
}

// A streamed reply is wrapped in "result".
Json parse_reply(unsigned status, std::string_view text) {
  const auto shallow = [](int depth, Json::parse_event_t, const Json&) { return depth < 32; };
  Json reply = Json::parse(text, shallow, false);
  if (!reply.is_object()) fail_on_text(status, text);
  return reply.contains("result") ? std::move(reply["result"]) : std::move(reply);
}

}  // namespace

Etcd::Etcd(const Access& access, Duration attempt) : access_{access}, attempt_{attempt} {
  if (access.endpoints.empty())
    throw UsageError{
        "a cluster needs at least one endpoint of etcd, such as http://127.0.0.1:2379"};
  for (const std::string& url : access.endpoints) endpoints_.push_back(Endpoint::parse(url));
}

Etcd::Lease Etcd::grant(std::chrono::seconds wanted, TimePoint deadline) {
  const Json reply = call("/v3/lease/grant", {{"TTL", wanted.count()}}, deadline);
  return {number_in(reply, "ID"), std::chrono::seconds{number_in(reply, "TTL")}};
}

std::optional<TimePoint> Etcd::renew(std::int64_t lease, TimePoint deadline) {
  if (number_in(call("/v3/lease/keepalive", {{"ID", std::to_string(lease)}}, deadline), "TTL") <= 0)
    return std::nullopt;
  return sent_at_;
}

void Etcd::revoke(std::int64_t lease, TimePoint deadline) try {
  static_cast<void>(call("/v3/lease/revoke", {{"ID", std::to_string(lease)}}, deadline));
} catch (const Refusal&) {
  return;  // It has gone already.
}

Etcd::Result Etcd::transact(const std::string& key, Revision modified,
                            const std::vector<Operation>& operations, TimePoint deadline) {
  const Json condition = comparison(range_of(key), "MOD", "EQUAL", "mod_revision", modified);
  Json requests = Json::array();
  for (const Operation& operation : operations) requests.push_back(request_for(operation));
  const Json reply =
      call("/v3/kv/txn", {{"compare", Json::array({condition})}, {"success", std::move(requests)}},
           deadline);
  Result result{
      reply.value("succeeded", false), number_in(part_of(reply, "header"), "revision"), {}};
  if (result.succeeded) return result;
  const Json found = call("/v3/kv/range", range_of(key), deadline);
  for (const Json& entry : part_of(found, "kvs")) result.witness = entry_from(entry);
  return result;
}

Listing Etcd::read(const std::string& prefix, Duration patience) {
  for (int attempts_left = 3;; --attempts_left) {
    try {
      return read_pages(prefix, patience);
    } catch (const Compacted&) {
      if (attempts_left == 0) throw;
    }
  }
}

Listing Etcd::read_pages(const std::string& prefix, Duration patience) {
  Listing listing;
  std::string first = prefix;
  for (std::size_t keys = keys_in_first_page;;) {
    Json request = range_of(first, end_of(prefix));
    request["limit"] = std::to_string(keys);
    request["revision"] = std::to_string(listing.revision);
    const Json page = call("/v3/kv/range", request, deadline_after(patience));
    if (listing.revision == 0) listing.revision = number_in(part_of(page, "header"), "revision");
    std::size_t bytes = 0;
    for (const Json& entry : part_of(page, "kvs")) {
      const KeyValue& added = listing.entries.emplace_back(entry_from(entry));
      bytes += added.key.size() + added.value.size();
    }
    if (!page.value("more", false) || bytes == 0) return listing;
    first = listing.entries.back().key + '\0';
    keys = std::clamp<std::size_t>(keys * bytes_in_page / bytes, 1,
                                   std::min(4 * keys, most_keys_in_page));
  }
}

bool Etcd::watch(const std::string& prefix, Revision revision,
                 const std::function<void(std::vector<KeyValue>)>& receive,
                 const std::function<bool()>& expecting) {
  Json request = range_of(prefix, end_of(prefix));
  // Compacting at the revision of a delete drops it, yet etcd 3.4 lets a watch start there. One
  // that starts a revision sooner is told of the compaction.
  request["start_revision"] = std::to_string(revision);
  std::string line;
  bool compacted = false;
  bool overdue = false;
  const auto on_line = [&](unsigned status) {
    const Json reply = parse_reply(status, std::exchange(line, {}));
    compacted = number_in(reply, "compact_revision") != 0;
    if (reply.contains("error") || reply.value("canceled", false) || compacted)
      throw LinkFailure{"the watch was cancelled"};
    std::vector<KeyValue> changes;
    for (const Json& event : part_of(reply, "events")) {
      KeyValue change = entry_from(part_of(event, "kv"));
      change.deleted = event.value("type", "") == "DELETE";
      if (change.modified > revision) changes.push_back(std::move(change));
    }
    if (!changes.empty()) receive(std::move(changes));
  };
  const auto on_piece = [&](unsigned status, std::string_view piece) {
    overdue = false;
    for (std::size_t end = piece.find('\n'); end != std::string_view::npos;
         piece.remove_prefix(end + 1), end = piece.find('\n')) {
      line += piece.substr(0, end);
      if (!line.empty()) on_line(status);
    }
    line += piece;
    if (line.size() > largest_reply) throw LinkFailure{"its reply is larger than 512 MiB"};
  };
  const auto half_an_attempt = [&] { return now() + attempt_.length() / 2; };
  const auto extend = [&] {
    return std::exchange(overdue, expecting()) && overdue ? now() : half_an_attempt();
  };
  try {
    prepare(deadline_after(attempt_));
    connection_->post("/v3/watch", token_, Json{{"create_request", request}}.dump(),
                      {half_an_attempt(), extend}, on_piece);
  } catch (const ClusterError&) {
    token_.clear();
  } catch (const Json::exception&) {
    token_.clear();
  }
  if (!compacted) move_on();
  connection_.reset();
  return compacted;
}

Json Etcd::call(const char* path, const Json& request, TimePoint deadline) {
  std::map<std::string, std::string> failures;  // The latest of each endpoint.
  for (std::size_t tries = 1, lasting = 0;; ++tries) {
    const std::string& url = endpoints_[current_].url;
    try {
      const TimePoint limit = std::min(deadline, deadline_after(attempt_));
      prepare(limit);
      return exchange(path, request, limit);
    } catch (const LinkFailure& failure) {
      if (now() < deadline || !failures.contains(url)) failures[url] = failure.what();
      lasting = failure.lasting ? lasting + 1 : 0;
    } catch (const Json::exception&) {
      failures[url] = "its reply does not have the form of etcd's";
    }
    move_on();
    if (now() >= deadline || lasting == endpoints_.size()) break;
    if (tries % endpoints_.size() == 0) sleep_until(std::min(deadline, now() + 50ms));
  }
  std::string list;
  for (const auto& [url, why] : failures)
    troupe::detail::append_item(list, std::string{url}.append(" (").append(why).append(")"));
  throw ClusterError{"cannot reach etcd at " + list};
}

void Etcd::prepare(TimePoint deadline) {
  if (!connection_)
    connection_ = std::make_unique<Connection>(endpoints_[current_], access_, deadline);
  if (access_.user.empty() || !token_.empty()) return;
  token_ = exchange("/v3/auth/authenticate",
                    {{"name", access_.user}, {"password", access_.password}}, deadline)
               .value("token", "");
}

Json Etcd::exchange(const char* path, const Json& request, TimePoint deadline) {
  std::string text;
  unsigned status = 0;
  const auto receive = [&](unsigned its_status, std::string_view piece) {
    status = its_status;
    if (text.append(piece).size() > largest_reply)
      throw LinkFailure{"its reply is larger than 512 MiB"};
  };
  // A long reply on a slow link may take any time, so long as it keeps coming.
  std::size_t received = 0;
  const auto extend = [&] {
    return std::exchange(received, text.size()) < text.size() ? deadline_after(attempt_) : now();
  };
  // If the player is interrupted half way, the connection goes with it.
  std::unique_ptr<Connection> connection = std::move(connection_);
  sent_at_ = now();
  connection->post(path, token_, request.dump(-1, ' ', false, Json::error_handler_t::replace),
                   {deadline, extend}, receive);
  connection_ = std::move(connection);
  Json reply = parse_reply(status, text);
  if (reply.contains("error") || reply.contains("code") || !reply.contains("header")) fail(reply);
  identity_ = reply.at("header").value("cluster_id", identity_);
  return reply;
}

void Etcd::fail(const Json& reply) {
  const Json& error =
      part_of(reply, "error").is_object() && reply.contains("error") ? reply.at("error") : reply;
  const int code = error.value("code", error.value("grpc_code", 0));
  const std::string message =
      printable(error.value("message", "its reply is not from etcd's JSON gateway").substr(0, 200));
  if (code == out_of_range && message.ends_with("has been compacted")) throw Compacted{message};
  const bool stale_token =
      code == unauthenticated || message.ends_with("revision of auth store is old");
  if (stale_token) token_.clear();
  const bool lasting = code == invalid_argument || code == not_found || code == permission_denied ||
                       code == failed_precondition ||
                       (code == resource_exhausted && !message.ends_with("too many requests"));
  if (stale_token || !lasting) throw LinkFailure{message};
  throw Refusal{
      "etcd at " + endpoints_[current_].url + " refuses" +
      (access_.user.empty() ? "" : " the user " + printable(troupe::detail::quoted(access_.user))) +
      ": " + message};
}

void Etcd::move_on() {
  connection_.reset();
  current_ = (current_ + 1) % endpoints_.size();
}

}  // namespace troupe::cluster::detail
