#pragma once

#include <string>
#include <vector>

#include "synchronizer/model.hpp"

// The parts of a model, as SYSL.
namespace troupe::sysl::detail {

// `subject` is the class that the rule is about, if any. Its operation is called "op".
[[nodiscard]] std::string spell(const Model& model, const Node& node, ClassIndex subject = 0);
[[nodiscard]] std::string spell(const Model& model, const std::vector<ClassIndex>& classes,
                                const char* separator);

}  // namespace troupe::sysl::detail
