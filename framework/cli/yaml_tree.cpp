#include "yaml_tree.hpp"

#include <yaml-cpp/eventhandler.h>
#include <yaml-cpp/exceptions.h>
#include <yaml-cpp/parser.h>

#include <algorithm>
#include <map>
#include <set>
#include <sstream>

#include "text.hpp"
#include "yaml_text.hpp"

namespace cli {
namespace {

constexpr std::size_t deepest_yaml = 100;
constexpr std::size_t most_yaml_values = 500'000;

// yaml-cpp's own tree keeps repeated keys without a word, and would let aliases expand for ever.
class TreeBuilder final : public YAML::EventHandler {
 public:
  explicit TreeBuilder(const TextFile& file) : file_{file} {}

  Yaml root;

  void OnDocumentStart(const YAML::Mark& /*mark*/) override {}
  void OnDocumentEnd() override {}
  void OnNull(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    add({Yaml::Kind::nothing, offset(mark)}, anchor);
  }
  void OnScalar(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                const std::string& value) override {
    add({Yaml::Kind::text, offset(mark), value}, anchor);
  }
  void OnAlias(const YAML::Mark& mark, YAML::anchor_t anchor) override {
    const auto found = anchors_.find(anchor);
    if (found == anchors_.end())
      file_.fail(offset(mark), "this alias is inside the value that it stands for");
    count(found->second, open_.size(), offset(mark));
    place(found->second);
  }
  void OnSequenceStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                       YAML::EmitterStyle::value /*style*/) override {
    open({Yaml::Kind::list, offset(mark)}, anchor);
  }
  void OnMapStart(const YAML::Mark& mark, const std::string& /*tag*/, YAML::anchor_t anchor,
                  YAML::EmitterStyle::value /*style*/) override {
    open({Yaml::Kind::map, offset(mark)}, anchor);
  }
  void OnSequenceEnd() override { close(); }
  void OnMapEnd() override { close(); }

 private:
  struct Open {
    Yaml value;
    YAML::anchor_t anchor;
    std::set<std::string> keys = {};
    std::vector<Yaml> merges = {};
  };

  static std::size_t offset(const YAML::Mark& mark) {
    return static_cast<std::size_t>(std::max(mark.pos, 0));
  }

  void count(const Yaml& value, std::size_t depth, std::size_t at) {
    if (depth >= deepest_yaml)
      file_.fail(at, "this is nested more than " + std::to_string(deepest_yaml) +
                         " deep, which is the limit");
    values_ += 1 + value.text.size() / 64;
    if (values_ > most_yaml_values) {
      file_.fail(at, "with its aliases expanded, the file has more than " +
                         std::to_string(most_yaml_values) + " values, which is the limit");
    }
    for (const Yaml& key : value.keys) count(key, depth + 1, at);
    for (const Yaml& item : value.items) count(item, depth + 1, at);
  }

  void open(Yaml value, YAML::anchor_t anchor) {
    count(value, open_.size(), value.offset);
    open_.push_back({std::move(value), anchor});
  }

  void close() {
    Open closed = std::move(open_.back());
    open_.pop_back();
    for (Yaml& merged : closed.merges) {
      if (merged.kind != Yaml::Kind::map)
        file_.fail(merged.offset, "only a map can be merged with <<");
      for (std::size_t i = 0; i < merged.keys.size(); ++i) {
        if (!closed.keys.insert(merged.keys[i].text).second) continue;
        closed.value.keys.push_back(std::move(merged.keys[i]));
        closed.value.items.push_back(std::move(merged.items[i]));
      }
    }
    remember(closed.value, closed.anchor);
    place(std::move(closed.value));
  }

  void add(Yaml value, YAML::anchor_t anchor) {
    count(value, open_.size(), value.offset);
    remember(value, anchor);
    place(std::move(value));
  }

  void remember(const Yaml& value, YAML::anchor_t anchor) {
    if (anchor == YAML::NullAnchor) return;
    count(value, 0, value.offset);
    anchors_[anchor] = value;
  }

  void place(Yaml value) {
    if (open_.empty()) {
      root = std::move(value);
      return;
    }
    Yaml& parent = open_.back().value;
    if (parent.kind == Yaml::Kind::list) return parent.items.push_back(std::move(value));
    if (parent.keys.size() == parent.items.size()) return place_key(std::move(value));
    // An empty value is marked where the next thing starts, which may be lines away.
    if (value.kind == Yaml::Kind::nothing) value.offset = parent.keys.back().offset;
    if (parent.keys.back().text != "<<") return parent.items.push_back(std::move(value));
    parent.keys.pop_back();
    open_.back().merges =
        value.kind == Yaml::Kind::list ? std::move(value.items) : std::vector{std::move(value)};
  }

  void place_key(Yaml key) {
    if (key.kind != Yaml::Kind::text)
      file_.fail(key.offset, "expected a name before the colon; put a name such as null in quotes");
    if (!open_.back().keys.insert(key.text).second) {
      file_.fail(key.offset, "the key " + in_quotes(key.text) +
                                 " is repeated; remove or rename one of the two");
    }
    open_.back().value.keys.push_back(std::move(key));
  }

  const TextFile& file_;
  std::vector<Open> open_;
  std::map<YAML::anchor_t, Yaml> anchors_;
  std::size_t values_ = 0;
};

// What seemed to be a comment may have been part of a block of text.
void reject_replaced_bytes(const Yaml& value, const TextFile& file) {
  if (value.text.find(troupe::text::replacement_character) != std::string::npos)
    file.refuse_encoding(value.offset);
  for (const Yaml& key : value.keys) reject_replaced_bytes(key, file);
  for (const Yaml& item : value.items) reject_replaced_bytes(item, file);
}

}  // namespace

const Yaml* Yaml::find(std::string_view key) const {
  const auto found = std::ranges::find(keys, key, &Yaml::text);
  return found != keys.end() ? &items[static_cast<std::size_t>(found - keys.begin())] : nullptr;
}

Yaml parse_yaml(TextFile& file) {
  const bool has_replaced_bytes = clean_yaml_text(file);
  std::istringstream stream{file.text};
  try {
    YAML::Parser parser{stream};
    TreeBuilder first{file};
    TreeBuilder second{file};
    parser.HandleNextDocument(first);
    if (has_replaced_bytes) reject_replaced_bytes(first.root, file);
    // Bounded, because yaml-cpp can find empty documents for ever in a stray character.
    for (int documents = 0; documents < 8 && second.root.kind == Yaml::Kind::nothing; ++documents) {
      if (!parser.HandleNextDocument(second)) return std::move(first.root);
    }
    file.fail(second.root.offset, "expected the end of the file; a scenario is one YAML document");
  } catch (const YAML::Exception& error) {
    file.fail(static_cast<std::size_t>(std::max(error.mark.pos, 0)),
              "this is not valid YAML: " + printable(error.msg) +
                  "; check the indentation, brackets and colons");
  }
}

}  // namespace cli
