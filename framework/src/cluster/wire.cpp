#include "cluster/wire.hpp"

#include <boost/algorithm/hex.hpp>
#include <boost/crc.hpp>
#include <limits>

#include "runtime/text.hpp"

namespace troupe::cluster::detail {

void require_plain(const std::string& name, const char* what) {
  const bool plain =
      name.find_first_not_of("abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-") ==
      std::string::npos;
  if (plain && !name.empty() && name.size() <= 100) return;
  throw UsageError{printable(quoted(name.substr(0, 120))) + " cannot be the name of a " + what +
                   "; use from 1 to 100 letters, digits, and the signs . _ -"};
}

Keys::Keys(const std::string& name_space) : all{"troupe/" + name_space + "/"} {
  require_plain(name_space, "namespace");
}

std::string Keys::log_of(const std::string& interaction) const {
  return logs() + boost::algorithm::hex_lower(interaction) + "/";
}

std::string Keys::interaction_of(const std::string& key) const {
  const std::string prefix = logs();
  if (!key.starts_with(prefix)) return "";
  const std::string digits =
      key.substr(prefix.size(), key.find('/', prefix.size()) - prefix.size());
  if (digits.size() % 2 != 0 || digits.find_first_not_of("0123456789abcdef") != std::string::npos)
    return "";
  return key.size() > prefix.size() + digits.size() ? boost::algorithm::unhex(digits) : "";
}

std::string key_part(std::int64_t number) {
  constexpr std::size_t width = std::numeric_limits<std::int64_t>::digits10 + 2;
  const std::string digits = std::to_string(number);
  return std::string(width - digits.size(), '0') + digits;
}

std::uint64_t checksum_of(std::string_view bytes) {
  boost::crc_optimal<64, 0x42f0e1eba9ea3693> crc;
  crc.process_bytes(bytes.data(), bytes.size());
  return crc.checksum();
}

std::string clipped(const std::string& text, std::size_t size) {
  if (text.size() <= size) return text;
  while (size > 0 && (static_cast<unsigned char>(text[size]) & 0xc0U) == 0x80) --size;
  return text.substr(0, size);
}

std::string_view body_of(std::string_view value, std::uint64_t expected) {
  if (value.size() > limit::record) {
    throw ClusterError{"it has " + std::to_string(value.size()) + " bytes; the limit is 1 MiB"};
  }
  Decoder decoder{value};
  const std::uint64_t version = decoder.natural(std::numeric_limits<std::uint64_t>::max());
  if (version == expected) return decoder.rest();
  throw OtherVersion{"it has protocol version " + std::to_string(version) +
                     ", but this Troupe has version " + std::to_string(protocol_version)};
}

std::string describe_problem(const std::string& key, const Error& error) {
  const bool says_why = dynamic_cast<const ClusterError*>(&error) != nullptr;
  return "the record " + printable(quoted(key.substr(0, 200))) +
         " is ignored: " + (says_why ? error.what() : "it is malformed");
}

Plan Shape::plan() const {
  Plan made{roles.size(), parents, {}};
  bool sound = !roles.empty() && roles.size() <= limit::roles && !stages.empty() &&
               parents.size() >= node::built_in;
  // Each must reach the root within the depth that a tree may have.
  for (NodeIndex above : parents) {
    for (int depth = 0; above < parents.size() && depth < 300; ++depth) above = parents[above];
    sound &= above == none;
  }
  for (const Stage& stage : stages) {
    Plan::Stage& added = made.stages.emplace_back(
        Plan::Stage{{}, stage.rollback_first, stage.retries, stage.with_survivors});
    for (const auto& [exception, handler] : stage.handlers) {
      sound &= handler < stages.size();
      added.handlers.push_back({exception, handler});
    }
  }
  for (const Stop& stop : stops) {
    sound &= stop.handler == none || stop.handler < stages.size();
    made.stops.push_back({stop.handler, stop.defers});
  }
  if (!sound) throw ClusterError{"the shape of its interaction contradicts itself"};
  return made;
}

}  // namespace troupe::cluster::detail
