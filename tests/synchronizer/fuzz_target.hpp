#pragma once

#include <cstddef>
#include <cstdint>

// Loads the text and, if it is valid, explains and checks it. Returns 0, as libFuzzer requires.
// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size);

// How many texts have been valid.
extern int valid_specifications;
