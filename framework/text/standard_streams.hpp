#pragma once

namespace troupe::text {

// Call it before opening a file or a socket. In a process whose standard input, output or error is
// closed, that would get the stream's descriptor, and with it every line that is printed. The
// stream goes on failing as a closed one does.
void reserve_standard_descriptors() noexcept;

}  // namespace troupe::text
