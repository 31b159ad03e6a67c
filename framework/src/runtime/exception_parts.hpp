#pragma once

#include <exception>

namespace troupe::detail {

// The exception as a std::exception, which lives as long as it does; or null. Of one that derives
// from that class twice, this is a part whose class is made to carry a message, or else the first.
[[nodiscard]] const std::exception* standard_part_of(const std::exception_ptr& error) noexcept;

// What is inside all the layers that std::throw_with_nested has put round it; or `error` itself.
[[nodiscard]] std::exception_ptr innermost_of(std::exception_ptr error) noexcept;

}  // namespace troupe::detail
