#include "synchronizer/declarations.hpp"

#include <algorithm>
#include <atomic>

#include "text/wording.hpp"

namespace troupe::sysl::detail {

Declarations::Declarations(Source its_source) : source{std::move(its_source)}, name{source.name} {
  static constinit std::atomic<std::uint64_t> made{0};
  id = ++made;
  source.lines = {0};
  for (Place place = 0; place < source.text.size(); ++place) {
    if (source.text[place] == '\n') source.lines.push_back(place + 1);
  }
}

std::string Source::where(Place place) const {
  if (place == nowhere) return text::printable(name);
  const auto next = std::ranges::upper_bound(lines, place);
  const std::size_t column =
      text::width_of(std::string_view{text}.substr(next[-1], place - next[-1])) + 1;
  return text::printable(name) + ":" + std::to_string(next - lines.begin()) + ":" +
         std::to_string(column);
}

void Source::fail(Place place, const std::string& message) const {
  throw SpecificationError{where(place) + ": " + message};
}

std::string folded(std::string_view name) {
  std::string lower{name};
  for (char& letter : lower) {
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
  }
  return lower;
}

TermPtr make_term(Term term) {
  for (const TermPtr& part : term.parts) {
    term.depth = std::max(term.depth, part->depth + 1);
    term.size += part->size;
  }
  if (term.depth > limit::depth)
    throw SpecificationError{"an expression is more than 200 deep, which is the limit"};
  if (term.size > limit::nodes)
    throw SpecificationError{"an expression has more than 200,000 parts, which is the limit"};
  return std::make_shared<const Term>(std::move(term));
}

}  // namespace troupe::sysl::detail
