#include "troupe/outcome.hpp"

#include <algorithm>
#include <optional>

#include "interaction/faults.hpp"
#include "runtime/text.hpp"

namespace troupe {
namespace {

using detail::quoted;

std::string describe(std::span<const Raised> exceptions, const std::string& interaction) {
  std::string text;
  for (const Raised& raised : exceptions) {
    std::string origin = raised.role.empty() ? "" : "role " + quoted(raised.role);
    if (!origin.empty() && raised.interaction != interaction) origin += " of " + raised.interaction;
    detail::append_item(text, origin.empty() ? raised.message : origin + ": " + raised.message,
                        "; ");
  }
  return text;
}

std::string describe(const detail::Ending& ending) {
  const Resolution& cause = ending.history.back();
  std::string text = (ending.interaction.empty() ? "a run" : ending.interaction) + " " +
                     std::string{to_string(ending.verdict)};
  if (cause.originals().empty()) {
    text += " because the enclosing stage was interrupted";
  } else {
    if (cause.stage() != ending.interaction) text += " in handler " + quoted(cause.stage());
    text += " on " + quoted(cause.exception()) + " (" +
            describe(cause.originals(), ending.interaction) + ")";
  }
  if (ending.verdict == detail::Verdict::failed) {
    text += "; a compensation threw, so check the equipment (" +
            describe(ending.compensation_errors, ending.interaction) + ")";
  }
  return text;
}

// Copying it needs no memory.
const Error undone_for_no_stated_reason{"a run was undone, and there is no memory to say why"};

Error error_for(const detail::Ending& ending) noexcept {
  std::optional<Error> error;
  detail::if_memory_allows([&] { error.emplace(describe(ending)); });
  return error.value_or(undone_for_no_stated_reason);
}

}  // namespace

bool detail::is_or_stands_for(const std::exception_ptr& error, const ExceptionType& type) {
  try {
    if (error) std::rethrow_exception(error);
    return false;
  } catch (const std::exception& standard) {
    const auto* const stand_in = dynamic_cast<const StandIn*>(&standard);
    return type.matches(&standard, error) || (stand_in != nullptr && stand_in->stands_for(type));
  } catch (...) {
    return type.matches(nullptr, error);
  }
}

const std::string& Resolution::stage() const noexcept { return data_->stage; }

const std::string& Resolution::exception() const noexcept { return data_->tree->name(data_->node); }

std::span<const Raised> Resolution::raised() const noexcept { return data_->raised; }

std::span<const Raised> Resolution::originals() const noexcept {
  return data_->originals.empty() ? data_->raised : data_->originals;
}

bool Resolution::is(std::string_view exception) const {
  return data_->tree->is_within(data_->node, data_->tree->find(exception));
}

bool Resolution::is(const detail::NodeRef& node) const {
  if (data_->tree->is_within(data_->node, data_->tree->find(node))) return true;
  return !originals().empty() && std::ranges::all_of(originals(), [&](const Raised& original) {
    return detail::is_or_stands_for(original.error, *node.type);
  });
}

std::string_view Outcome::handler() const noexcept {
  return data_ ? std::string_view{data_->handler} : std::string_view{};
}

std::span<const Resolution> Outcome::history() const noexcept {
  return data_ ? std::span{data_->history} : std::span<const Resolution>{};
}

Undone::Undone(std::shared_ptr<const detail::Ending> data, std::optional<std::size_t> offer)
    : Error{error_for(*data)}, data_{std::move(data)}, offer_{offer} {}

std::span<const Resolution> Undone::history() const noexcept { return data_->history; }

std::span<const Raised> Failed::compensation_errors() const noexcept {
  return detail::PrivateAccess::data<Undone>(*this)->compensation_errors;
}

}  // namespace troupe
