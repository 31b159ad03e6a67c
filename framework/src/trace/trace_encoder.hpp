#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <string>

#include "troupe/observer.hpp"

namespace troupe::detail {

// Appends the lines of one trace to a string. troupe::troupe depends on no JSON library, and
// writing needs little of one.
class TraceEncoder {
 public:
  static void header(std::string& out, bool partial);
  // Preceded by the interaction's outline, the first time.
  void event(std::string& out, const Event& event);
  // `whole` is false if any event has been left out.
  void end(std::string& out, bool whole) const;

 private:
  [[nodiscard]] std::uint64_t id_of(std::string& out, const Outline& outline);

  // Weak, so that a long trace does not keep every interaction that it has seen.
  std::map<std::weak_ptr<const Outline>, std::uint64_t, std::owner_less<>> ids_;
  std::uint64_t outlines_ = 0;
  std::size_t sweep_at_ = 64;
  std::int64_t players_inside_ = 0;
};

}  // namespace troupe::detail
