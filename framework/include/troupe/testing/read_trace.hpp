#pragma once

#include <cstddef>
#include <functional>
#include <string>
#include <string_view>

#include "troupe/errors.hpp"
#include "troupe/observer.hpp"

namespace troupe::testing {

// The message has the form `name:line:column: what is wrong`.
class BadTrace : public Error {
 public:
  using Error::Error;
};

struct TraceInfo {
  bool partial = false;   // It may begin in the middle of things.
  bool complete = false;  // Recording was closed with no player inside `play`.
  bool cut_off = false;   // It has no last line, so its writer died.
  std::size_t line = 0;   // The last one read.
};

// Calls `visit` with each event of a trace, and with what is known so far. The text is UTF-8, and
// `name` is for messages. A last line that is not whole is ignored. Throws BadTrace, also for a
// line longer than 16 MiB or nested more than 16 deep.
TraceInfo read_trace(std::string_view text, const std::string& name,
                     const std::function<void(const Event&, const TraceInfo&)>& visit);

}  // namespace troupe::testing
