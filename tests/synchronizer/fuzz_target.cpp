#include "fuzz_target.hpp"

#include <cstdlib>
#include <limits>
#include <troupe/sysl/specification.hpp>

int valid_specifications = 0;

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  try {
    const auto specification =
        troupe::sysl::Specification::parse({reinterpret_cast<const char*>(bytes), size}, "f");
    ++valid_specifications;
    static_cast<void>(specification.explain());
    static_cast<void>(specification.check(
        {.requests = 2, .arguments = {0, std::numeric_limits<std::int64_t>::max()}, .states = 20}));
  } catch (const troupe::sysl::SpecificationError& error) {
    const std::string_view message = error.what();
    const bool placed = message.starts_with("f:") && message[2] != ' ';
    if (!placed || message.find('\n') != std::string_view::npos) std::abort();
  }
  return 0;
}
