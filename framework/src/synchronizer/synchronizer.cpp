#include "troupe/synchronizer.hpp"

#include <exception>

#include "synchronizer/synchronizer_state.hpp"
#include "text/wording.hpp"
#include "troupe/detail/memory_shortage.hpp"
#include "troupe/log.hpp"

namespace troupe {
namespace {

sysl::detail::SynchronizerState* make_state(
    const std::shared_ptr<const sysl::detail::Model>& model) {
  const std::vector<sysl::Finding> findings = find_contradictions(*model);
  if (!findings.empty())
    throw sysl::SpecificationError{findings[0].place + ": " + findings[0].message};
  return new sysl::detail::SynchronizerState{model};
}

}  // namespace

Operation::Operation(sysl::detail::SynchronizerState& state, const sysl::Call& call,
                     TimePoint deadline, bool performed)
    : state_{&state}, ticket_{state.request(call, deadline, {this, performed})} {
  if (ticket_ == sysl::detail::nobody) state_ = nullptr;
}

Operation::Operation(Operation&& other) noexcept
    : state_{std::exchange(other.state_, nullptr)}, ticket_{other.ticket_} {
  if (state_ != nullptr) state_->note_move(ticket_, this);
}

Operation& Operation::operator=(Operation&& other) noexcept {
  const Operation former = std::move(*this);
  state_ = std::exchange(other.state_, nullptr);
  ticket_ = other.ticket_;
  if (state_ != nullptr) state_->note_move(ticket_, this);
  return *this;
}

void Operation::complete() {
  if (state_ == nullptr)
    throw UsageError{detail::PlayerState::current().describe() +
                     " completes an operation that has already ended"};
  std::exchange(state_, nullptr)->complete(ticket_);
}

void Operation::abandon() noexcept {
  if (state_ != nullptr) std::exchange(state_, nullptr)->abandon(ticket_);
}

void Operation::drop() noexcept {
  if (std::uncaught_exceptions() == 0) {
    detail::if_memory_allows([this] {
      log(LogLevel::warning, state_->model->name + ": an operation " +
                                 text::in_quotes(state_->class_of(ticket_)) +
                                 " was dropped, and so abandoned; call complete() or abandon()");
    });
  }
  abandon();
}

Synchronizer::Synchronizer(const sysl::Specification& specification)
    : state_{make_state(detail::PrivateAccess::data(specification))} {}

Synchronizer::~Synchronizer() { state_->close(); }

Operation Synchronizer::request(const sysl::Call& call) {
  return {*state_, call, detail::never, false};
}

std::optional<Operation> Synchronizer::try_request_until(TimePoint deadline,
                                                         const sysl::Call& call) {
  Operation operation{*state_, call, deadline, false};
  if (operation.state_ == nullptr) return std::nullopt;
  return operation;
}

std::int64_t Synchronizer::value(std::string_view variable) const {
  const auto& variables = state_->model->variables;
  const std::string wanted = sysl::detail::folded(variable);
  for (sysl::detail::Slot slot = 0; slot < variables.size(); ++slot) {
    if (sysl::detail::folded(variables[slot].name) == wanted) return state_->state(slot);
  }
  std::vector<std::string> known;
  known.reserve(variables.size());
  for (const auto& each : variables) known.push_back(each.name);
  throw UsageError{text::printable(state_->model->name) + " has no state variable " +
                   text::in_quotes(variable) + "; " + text::suggest(variable, known)};
}

}  // namespace troupe
