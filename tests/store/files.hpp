#pragma once

#include <map>
#include <troupe/store.hpp>

#include "support/scratch.hpp"
#include "support/worlds.hpp"

namespace support {

// The bytes of every file in the folder of `path`.
[[nodiscard]] inline std::map<std::string, std::string> files_beside(const std::string& path) {
  std::map<std::string, std::string> files;
  for (const auto& file :
       std::filesystem::directory_iterator{std::filesystem::path{path}.parent_path()}) {
    files[file.path().filename()] = file.is_regular_file() ? read_file(file.path()) : "";
  }
  return files;
}

// A copy of a store's files, as a crash at this moment would leave them.
struct Crashed {
  explicit Crashed(const std::string& original)
      : path{folder.path(std::filesystem::path{original}.filename())} {
    for (const auto& [name, bytes] : files_beside(original))
      static_cast<void>(folder.write(name, bytes));
  }
  Scratch folder;
  std::string path;
};

// "name key=value key=value" for each object, and "interaction(key) name[arguments]" for each run.
[[nodiscard]] inline std::vector<std::string> listing(const troupe::StoreContents& contents) {
  std::vector<std::string> lines;
  for (const troupe::StoredObject& object : contents.objects) {
    lines.push_back(object.name);
    for (const auto& [key, value] : object.records)
      lines.back().append(" ").append(key).append("=").append(value);
  }
  for (const troupe::UnfinishedRun& run : contents.unfinished_runs) {
    lines.push_back(run.interaction + "(" + run.key + ")");
    for (const auto& entry : run.compensations) lines.back() += " " + entry.name + entry.arguments;
  }
  return lines;
}

[[nodiscard]] inline std::vector<std::string> after_a_crash(const std::string& path) {
  return listing(troupe::inspect_store(Crashed{path}.path));
}

// A place for one store.
struct Place {
  Scratch folder;
  std::string path = folder.path("cell.store");
};

}  // namespace support
