#pragma once

#include "text/files.hpp"
#include "text/wording.hpp"

namespace cli {
using namespace troupe::text;
}
