#include <iostream>
#include <troupe/store_files.hpp>

#include "commands.hpp"
#include "json.hpp"
#include "text.hpp"

namespace cli {
namespace {

Json verdict_json(const troupe::StoreVerdict& verdict) {
  if (!verdict.damage.empty())
    return {{"version", 1}, {"sound", false}, {"damage", verdict.damage}};
  return {{"version", 1},
          {"sound", true},
          {"warning", verdict.warning},
          {"format_version", verdict.version},
          {"writes", verdict.writes},
          {"objects", verdict.objects},
          {"records", verdict.records}};
}

std::string verdict_text(const std::string& path, const troupe::StoreVerdict& verdict) {
  if (!verdict.damage.empty()) return verdict.damage + '\n';
  std::string text = printable(path) + ": sound; format version " +
                     std::to_string(verdict.version) + ", " + counted(verdict.objects, "object") +
                     ", " + counted(verdict.records, "record");
  if (verdict.version > 1) text += ", " + counted(verdict.writes, "write");
  if (!verdict.warning.empty()) text += "\nwarning: " + verdict.warning;
  return text + '\n';
}

// Says what the file that has just been written holds, as it is read back.
void report_written(const Arguments& arguments, Json json, const std::string& notes) {
  const troupe::StoreVerdict verdict = troupe::verify_store(arguments.destination);
  if (!verdict.damage.empty()) throw BadInput{verdict.damage};
  if (!arguments.json) {
    std::cout << verdict_text(arguments.destination, verdict) << notes;
    return;
  }
  Json all = verdict_json(verdict);
  all["file"] = arguments.destination;
  for (const auto& [key, value] : json.items()) all[key] = value;
  std::cout << dump(all) << '\n';
}

}  // namespace

int verify_store(const Arguments& arguments) {
  const troupe::StoreVerdict verdict = troupe::verify_store(arguments.file);
  std::cout << (arguments.json ? dump(verdict_json(verdict)) + '\n'
                               : verdict_text(arguments.file, verdict));
  return verdict.damage.empty() ? 0 : 1;
}

int backup_store(const Arguments& arguments) {
  troupe::backup_store(arguments.file, arguments.destination);
  report_written(arguments, Json::object(), "");
  return 0;
}

int restore_store(const Arguments& arguments) {
  const std::string kept = troupe::restore_store(arguments.file, arguments.destination);
  report_written(arguments, {{"replaced", kept}},
                 kept.empty() ? "" : "What was there is kept as " + printable(kept) + ".\n");
  return 0;
}

int salvage_store(const Arguments& arguments) {
  const std::vector<std::string> losses =
      troupe::salvage_store(arguments.file, arguments.destination);
  report_written(arguments, {{"losses", losses}},
                 (losses.empty() ? "Nothing is lost." : joined(losses, "\n")) + '\n');
  return losses.empty() ? 0 : 1;
}

}  // namespace cli
