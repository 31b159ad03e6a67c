#include "runtime/exception_parts.hpp"

#include <cxxabi.h>

#include <cstddef>
#include <span>
#include <stdexcept>
#include <system_error>
#include <typeinfo>

#include "troupe/errors.hpp"

namespace troupe::detail {
namespace {

const std::byte* address_of_base(const abi::__base_class_type_info& base,
                                 const std::byte* object) noexcept {
  if (!base.__is_virtual_p()) return object + base.__offset();
  const std::byte* const table = *reinterpret_cast<const std::byte* const*>(object);
  return object + *reinterpret_cast<const std::ptrdiff_t*>(table + base.__offset());
}

// The first, in the order of declaration, by the Itanium ABI's description of the class.
const std::exception* find_standard_base(const std::type_info& type,
                                         const std::byte* object) noexcept {
  if (type == typeid(std::exception)) return reinterpret_cast<const std::exception*>(object);
  if (const auto* const single = dynamic_cast<const abi::__si_class_type_info*>(&type))
    return find_standard_base(*single->__base_type, object);
  const auto* const several = dynamic_cast<const abi::__vmi_class_type_info*>(&type);
  if (several == nullptr) return nullptr;
  for (const auto& base : std::span{&several->__base_info[0], several->__base_count}) {
    if (!base.__is_public_p()) continue;
    if (const auto* const found =
            find_standard_base(*base.__base_type, address_of_base(base, object)))
      return found;
  }
  return nullptr;
}

}  // namespace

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
    // An exception_ptr is the address of its exception.
    return find_standard_base(*abi::__cxa_current_exception_type(),
                              *reinterpret_cast<const std::byte* const*>(&error));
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
