#include "troupe/synchronizer.hpp"

#include <exception>

#include "synchronizer/desk.hpp"
#include "text/wording.hpp"
#include "troupe/detail/memory_shortage.hpp"
#include "troupe/log.hpp"

namespace troupe {
namespace {

sysl::detail::Desk* open_desk(const std::shared_ptr<const sysl::detail::Model>& model) {
  const std::vector<sysl::Finding> findings = find_contradictions(*model);
  if (!findings.empty())
    throw sysl::SpecificationError{findings[0].place + ": " + findings[0].message};
  return new sysl::detail::Desk{model};
}

}  // namespace

Operation::Operation(sysl::detail::Desk& desk, const sysl::Call& call, TimePoint deadline,
                     bool performed)
    : desk_{&desk}, ticket_{desk.request(call, deadline, {this, performed})} {
  if (ticket_ == sysl::detail::nobody) desk_ = nullptr;
}

Operation::Operation(Operation&& other) noexcept
    : desk_{std::exchange(other.desk_, nullptr)}, ticket_{other.ticket_} {
  if (desk_ != nullptr) desk_->note_move(ticket_, this);
}

Operation& Operation::operator=(Operation&& other) noexcept {
  const Operation former = std::move(*this);
  desk_ = std::exchange(other.desk_, nullptr);
  ticket_ = other.ticket_;
  if (desk_ != nullptr) desk_->note_move(ticket_, this);
  return *this;
}

void Operation::complete() {
  if (desk_ == nullptr)
    throw UsageError{detail::PlayerState::current().describe() +
                     " completes an operation that has already ended"};
  std::exchange(desk_, nullptr)->complete(ticket_);
}

void Operation::abandon() noexcept {
  if (desk_ != nullptr) std::exchange(desk_, nullptr)->abandon(ticket_);
}

void Operation::drop() noexcept {
  if (std::uncaught_exceptions() == 0) {
    detail::if_memory_allows([this] {
      log(LogLevel::warning, desk_->model->name + ": an operation " +
                                 text::in_quotes(desk_->class_of(ticket_)) +
                                 " was dropped, and so abandoned; call complete() or abandon()");
    });
  }
  abandon();
}

Synchronizer::Synchronizer(const sysl::Specification& specification)
    : desk_{open_desk(detail::Backstage::data(specification))} {}

Synchronizer::~Synchronizer() { desk_->close(); }

Operation Synchronizer::request(const sysl::Call& call) {
  return {*desk_, call, detail::never, false};
}

std::optional<Operation> Synchronizer::try_request_until(TimePoint deadline,
                                                         const sysl::Call& call) {
  Operation operation{*desk_, call, deadline, false};
  if (operation.desk_ == nullptr) return std::nullopt;
  return operation;
}

std::int64_t Synchronizer::value(std::string_view variable) const {
  const auto& variables = desk_->model->variables;
  const std::string wanted = sysl::detail::folded(variable);
  for (sysl::detail::Slot slot = 0; slot < variables.size(); ++slot) {
    if (sysl::detail::folded(variables[slot].name) == wanted) return desk_->state(slot);
  }
  std::vector<std::string> known;
  known.reserve(variables.size());
  for (const auto& each : variables) known.push_back(each.name);
  throw UsageError{text::printable(desk_->model->name) + " has no state variable " +
                   text::in_quotes(variable) + "; " + text::suggest(variable, known)};
}

}  // namespace troupe
