#pragma once

// From version 1.88, Boost keeps each fiber's ExceptionState across a switch. Before that, a worker
// must swap it. If both did, a fiber would get another's. So the first worker of a process finds
// out by trial which way is right with the libraries that it has been linked with.
namespace troupe::detail {

// For a worker that has just taken over its thread. Sets `swaps`, which its scheduling obeys.
void find_whether_to_swap_exceptions(bool& swaps) noexcept;

// Throws Error if neither way works. Some worker must have been started.
void require_fibers_to_keep_exceptions();

}  // namespace troupe::detail
