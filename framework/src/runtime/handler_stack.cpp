#include "runtime/handler_stack.hpp"

#include <boost/context/fiber.hpp>

#include "runtime/sanitizers.hpp"

namespace troupe::detail {
namespace {

struct BorrowedStack {
  [[nodiscard]] boost::context::stack_context allocate() const noexcept {
    boost::context::stack_context context;
    context.size = stack.size();
    context.sp = stack.data() + stack.size();
    return context;
  }
  static void deallocate(boost::context::stack_context& /*context*/) noexcept {}

  Stack stack;
};

}  // namespace

void HandlerStack::run(Callback work) const noexcept {
  const auto visit = [this, work](boost::context::fiber&& caller) {
    const Stack outside = sanitizer::use_stack(stack_);
    work();
    sanitizer::use_stack(outside);
    return std::move(caller);
  };
  in_use = stack_;
  static_cast<void>(
      boost::context::fiber{std::allocator_arg, BorrowedStack{stack_}, visit}.resume());
  in_use = {};
  sanitizer::clear_stack(stack_);
}

}  // namespace troupe::detail
