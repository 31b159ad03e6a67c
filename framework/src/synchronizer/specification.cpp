#include "troupe/sysl/specification.hpp"

#include <algorithm>
#include <iterator>

#include "synchronizer/search.hpp"
#include "synchronizer/tokens.hpp"
#include "text/files.hpp"
#include "text/wording.hpp"

namespace troupe::sysl {

std::string_view to_string(Finding::Kind kind) noexcept {
  constexpr auto names = std::to_array<std::string_view>(
      {"cyclic_priority", "cyclic_sequence", "false_invariant", "unprotected_state",
       "unmet_fairness", "deadlock", "arithmetic"});
  static_assert(names.size() == static_cast<std::size_t>(Finding::Kind::arithmetic) + 1);
  return names[static_cast<std::size_t>(kind)];
}

Specification Specification::load(const std::string& path) try {
  text::TextFile file = text::read_text_file(path, detail::limit::mebibytes);
  std::size_t scanned = 0;
  file.require_utf8_outside([&](std::size_t offset) {
    while (scanned < offset)
      scanned += std::max<std::size_t>(detail::length_of_comment(file.text, scanned), 1);
    return scanned > offset;
  });
  return parse(file.text, file.name);
} catch (const text::BadInput& error) {
  throw SpecificationError{error.what()};
}

Specification Specification::parse(std::string_view text, std::string file_name) {
  return detail::compile(detail::parse(std::string{text}, std::move(file_name)));
}

const std::string& Specification::name() const noexcept { return data_->name; }

std::shared_ptr<const detail::ClassId> Specification::find_class(std::string_view name,
                                                                 std::size_t arguments) const {
  const std::string subject = text::printable(data_->name) + ": ";
  std::vector<std::string> known;
  for (const detail::ClassRules& rules : data_->classes) {
    known.push_back(rules.id->name);
    if (detail::folded(rules.id->name) != detail::folded(name)) continue;
    if (rules.arguments.size() == arguments) return rules.id;
    throw UsageError{subject + text::in_quotes(name) + " has the arguments (" +
                     text::joined(rules.arguments) + "); ask for it as operation<" +
                     std::to_string(rules.arguments.size()) + ">"};
  }
  throw UsageError{subject + text::in_quotes(name) + " is not an operation class; " +
                   text::suggest(name, known)};
}

CheckResult Specification::check(const CheckOptions& options) const {
  if (options.requests < 1 || options.requests > 16 || options.arguments.empty() ||
      options.states < 1) {
    throw UsageError{
        "a check needs from 1 to 16 requests, at least one value for arguments, and at least one "
        "state"};
  }
  // A synchronizer would refuse to start, so there would be nothing to search.
  const std::vector<Finding> contradictions = find_contradictions(*data_);
  CheckResult result =
      contradictions.empty() ? detail::search(*data_, options) : CheckResult{contradictions};
  const std::vector<Finding> unprotected = find_unprotected_state(*data_);
  result.findings.insert(result.findings.begin() + std::ssize(contradictions), unprotected.begin(),
                         unprotected.end());
  return result;
}

}  // namespace troupe::sysl
