#pragma once

namespace troupe::detail {

// For a thread that becomes a worker. When one of its stacks overflows, a line on stderr says whose
// it was, and then SIGSEGV takes the course that it would have had without Troupe.
void report_stack_overflows() noexcept;

}  // namespace troupe::detail
