#include <random>

#include "fuzz_target.hpp"
#include "rules.hpp"

namespace {

using namespace support;

TEST(SyslFuzz, MangledExamplesLoadOrGiveAPlacedError) {
  std::vector<std::vector<std::string>> texts;
  for (const auto& file : std::set<std::filesystem::path>{
           std::filesystem::directory_iterator{CHECKOUT "/examples/synchronizers"}, {}}) {
    std::istringstream lines{read_file(file)};
    std::vector<std::string>& words = texts.emplace_back();
    for (std::string line; std::getline(lines, line);) {
      std::istringstream uncommented{line.substr(0, line.find("--"))};
      for (std::string word; uncommented >> word;) words.push_back(word);
    }
  }
  std::mt19937 random{1};
  const auto any_of = [&](auto& items) -> auto& { return items[random() % items.size()]; };
  const int before = valid_specifications;
  for (int round = 0; round < 10'000; ++round) {
    std::vector<std::string> words = any_of(texts);
    for (auto edits = 1 + random() % 2; edits > 0; --edits) {
      std::string& word = any_of(words);
      if (random() % 4 == 0) {
        any_of(word) = static_cast<char>(random());
      } else {
        if (random() % 2 != 0) word.clear();
        word += " " + any_of(any_of(texts));
      }
    }
    std::string text;
    for (const std::string& word : words) text += word + " ";
    LLVMFuzzerTestOneInput(reinterpret_cast<const std::uint8_t*>(text.data()), text.size());
  }
  EXPECT_GT(valid_specifications - before, 100);
}

}  // namespace
