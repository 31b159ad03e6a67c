#pragma once

#include <exception>
#include <string>
#include <string_view>
#include <type_traits>
#include <typeinfo>

namespace troupe::detail {

// A C++ exception type, as a value.
struct ExceptionType {
  const std::type_info& id;
  // `standard` is the same exception as `error`, or null if it is not a std::exception.
  bool (*matches)(const std::exception* standard, const std::exception_ptr& error);
  // The std::exception in the part of `error` that has this type; or null.
  const std::exception* (*standard_part)(const std::exception_ptr& error);
  void (*throw_pointer)();
  bool (*catches_pointer)(void (*thrower)());

  [[nodiscard]] bool is_base_of(const ExceptionType& other) const {
    return id == other.id || catches_pointer(other.throw_pointer);
  }
};

template <class T>
bool exception_matches(const std::exception* standard, const std::exception_ptr& error) {
  if constexpr (std::is_polymorphic_v<T>) {
    if (standard != nullptr) return dynamic_cast<const T*>(standard) != nullptr;
  }
  try {
    if (error) std::rethrow_exception(error);
  } catch (const T&) {
    return true;
  } catch (...) {
    return false;
  }
  return false;
}

template <class T>
const std::exception* standard_part_of_type([[maybe_unused]] const std::exception_ptr& error) {
  if constexpr (std::is_convertible_v<const T*, const std::exception*>) {
    try {
      std::rethrow_exception(error);
    } catch (const T& part) {
      return &part;
    } catch (...) {
      return nullptr;
    }
  }
  return nullptr;
}

// A thrown pointer is how C++ tells whether one type derives from another, given no object.
// NOLINTBEGIN(misc-throw-by-value-catch-by-reference)
template <class T>
void throw_pointer_to() {
  throw static_cast<const T*>(nullptr);
}

template <class T>
bool catches_pointer_to(void (*thrower)()) {
  try {
    thrower();
  } catch (const T*) {
    return true;
  } catch (...) {
    return false;
  }
  return false;
}
// NOLINTEND(misc-throw-by-value-catch-by-reference)

template <class T>
inline constexpr ExceptionType exception_type{typeid(T), exception_matches<T>,
                                              standard_part_of_type<T>, throw_pointer_to<T>,
                                              catches_pointer_to<T>};

// An exception that stands for one from another process, whose types it knows.
class StandIn {
 public:
  // Whether that has this type, or one derived from it.
  [[nodiscard]] virtual bool stands_for(const ExceptionType& type) const = 0;
  // Empty unless that is a Fault.
  [[nodiscard]] virtual std::string_view fault_name() const noexcept = 0;

 protected:
  StandIn() = default;
  StandIn(const StandIn&) = default;
  StandIn& operator=(const StandIn&) = default;
  ~StandIn() = default;
};

// Whether `error` has the type, or stands for an exception that has.
[[nodiscard]] bool is_or_stands_for(const std::exception_ptr& error, const ExceptionType& type);

// Refers to a node of an exception tree: by its type if there is one, or else by its name.
struct NodeRef {
  const ExceptionType* type = nullptr;
  std::string name;

  template <class T>
  [[nodiscard]] static NodeRef to() {
    return {&exception_type<T>, {}};
  }
};

}  // namespace troupe::detail
