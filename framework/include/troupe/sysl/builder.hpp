#pragma once

#include <memory>
#include <string>
#include <vector>

#include "troupe/sysl/expression.hpp"
#include "troupe/sysl/specification.hpp"

namespace troupe::sysl {

namespace detail {
struct Declarations;
}

// Which operations a priority concerns.
enum class Among : std::uint8_t { requests, enabled };

// For how long a condition must hold of a request, for it to be sure of service.
enum class Holds : std::uint8_t { once, repeatedly, always };

// States the rules of a synchronizer in C++. Each call is one statement of SYSL.
class Builder {
 public:
  explicit Builder(std::string name);
  ~Builder();
  Builder(const Builder&) = delete;
  Builder& operator=(const Builder&) = delete;

  template <std::convertible_to<std::string>... Names>
  [[nodiscard]] OperationClass<sizeof...(Names)> operation(std::string name,
                                                           const Names&... arguments) {
    return detail::PrivateAccess::make<OperationClass<sizeof...(Names)>>(
        add_class(std::move(name), {std::string{arguments}...}));
  }
  [[nodiscard]] Variable<std::int64_t> state(std::string name, const Integer& initial);
  [[nodiscard]] Variable<bool> state(std::string name, const Truth& initial);

  // Made when the operation completes, from the state at its service.
  template <class T>
  void change(const Classes& by, const Variable<T>& variable,
              const std::type_identity_t<Expression<T>>& value) {
    add_change(by, nullptr, detail::PrivateAccess::data(variable),
               detail::PrivateAccess::data(value), true);
  }
  // Made in one phase, from the state at the start of that phase, if `when` holds then.
  template <class T>
  void change(const Classes& by, Phase phase, const Variable<T>& variable,
              const std::type_identity_t<Expression<T>>& value, const Truth& when = true) {
    add_change(by, &phase, detail::PrivateAccess::data(variable),
               detail::PrivateAccess::data(value), when);
  }

  void always(const Truth& invariant);
  void require(const Classes& of, const Truth& constraint);
  // Only of those requests at whose arrival `at_request` held.
  void require(const Classes& of, const Truth& constraint, const Truth& at_request);

  void exclude(const Classes& each_other);
  void exclude(const Classes& these, const Classes& those);

  // The nth operation of each class is serviced only after the nth of the class before it. The
  // result stands for the sequence in `exclude`.
  Classes sequence(std::string name, const std::vector<Classes>& in_order);

  // Between classes, and within one, where the higher rank goes first.
  void prefer(const Classes& higher, const Classes& lower, Among among, const Truth& when = true);
  void prefer(const Classes& within, const Integer& rank, Among among, const Truth& when = true);

  void first_come_first(const Classes& among);
  void service_if(const Classes& each, const Truth& condition, Holds holds);

  // Throws SpecificationError.
  [[nodiscard]] Specification build() const;

 private:
  [[nodiscard]] std::shared_ptr<const detail::ClassId> add_class(
      std::string name, const std::vector<std::string>& arguments);
  void add_change(const Classes& by, const Phase* phase, const detail::TermPtr& variable,
                  const detail::TermPtr& value, const Truth& when);

  std::unique_ptr<detail::Declarations> declarations_;
};

}  // namespace troupe::sysl
