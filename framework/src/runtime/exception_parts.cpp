#include "runtime/exception_parts.hpp"

#include <stdexcept>
#include <system_error>

#include "troupe/errors.hpp"

namespace troupe::detail {

const std::exception* standard_part_of(const std::exception_ptr& error) noexcept {
  try {
    std::rethrow_exception(error);
  } catch (const Error& part) {
    return &part;
  } catch (const std::system_error& part) {
    return &part;
  } catch (const std::runtime_error& part) {
    return &part;
  } catch (const std::logic_error& part) {
    return &part;
  } catch (const std::exception& part) {
    return &part;
  } catch (...) {
    return nullptr;
  }
}

std::exception_ptr innermost_of(std::exception_ptr error) noexcept {
  for (;;) {
    try {
      std::rethrow_exception(error);
    } catch (const std::nested_exception& wrapper) {
      if (!wrapper.nested_ptr()) return error;
      error = wrapper.nested_ptr();
    } catch (...) {
      return error;
    }
  }
}

}  // namespace troupe::detail
