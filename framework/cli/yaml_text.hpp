#pragma once

#include "text.hpp"

namespace cli {

// Makes a YAML file that an editor has left its marks on read like a clean one: a no-break space
// outside quotes becomes a space, and a comment need not be UTF-8. Throws BadInput for what cannot
// be mended. Returns whether it has put in any `replacement_character`.
[[nodiscard]] bool clean_yaml_text(TextFile& file);

}  // namespace cli
