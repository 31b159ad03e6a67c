#include "runtime/text.hpp"

#include <cxxabi.h>
#include <spdlog/fmt/fmt.h>

#include <boost/core/demangle.hpp>
#include <typeinfo>

#include "runtime/cancellation.hpp"
#include "runtime/exception_parts.hpp"

namespace troupe::detail {

std::string printable(std::string_view text) {
  std::string result;
  result.reserve(text.size());
  for (std::size_t i = 0; i < text.size(); ++i) {
    const auto byte = static_cast<unsigned char>(text[i]);
    const auto next = static_cast<unsigned char>(i + 1 < text.size() ? text[i + 1] : 0);
    if (byte == '\n') {
      result += "\\n";
    } else if (byte < 0x20 || byte == 0x7f) {
      result += fmt::format("\\x{:02x}", byte);
    } else if (byte == 0xc2 && next >= 0x80 && next < 0xa0) {  // The C1 controls, in UTF-8.
      result += fmt::format("\\u{:04x}", next);
      ++i;
    } else {
      result += text[i];
    }
  }
  return result;
}

std::string to_text(Duration duration) {
  const double seconds = std::chrono::duration<double>{duration.length()}.count();
  return seconds >= 1 ? fmt::format("{:g} s", seconds) : fmt::format("{:g} ms", seconds * 1000);
}

std::string demangled(const char* name) { return boost::core::demangle(name); }

std::string message_of(const std::exception_ptr& error) {
  if (!error) abort_for_cancellation("a thread in a place where Troupe cannot undo its work");
  if (const std::exception* const standard = standard_part_of(error)) return standard->what();
  try {
    std::rethrow_exception(error);
  } catch (...) {
    return demangled(abi::__cxa_current_exception_type()->name());
  }
}

void append_item(std::string& list, std::string_view item, std::string_view separator) {
  if (!list.empty()) list += separator;
  list += item;
}

}  // namespace troupe::detail
