#include <iostream>
#include <troupe/store_contents.hpp>

#include "commands.hpp"
#include "json.hpp"
#include "text.hpp"

namespace cli {
namespace {

// Stored strings may hold any bytes, and JSON only UTF-8.
Json stored_value(const std::string& text) {
  return Json::parse(Json::parse(dump(text)).get<std::string>());
}

bool has_one_value(const troupe::StoredObject& object) {
  return object.records.size() == 1 &&
         (object.type == "counter" || object.type.starts_with("atomic<") ||
          object.type.starts_with("recoverable<"));
}

Json store_json(const troupe::StoreContents& contents) {
  Json json{{"version", 1},
            {"format_version", contents.version},
            {"objects", Json::array()},
            {"unfinished_runs", Json::array()},
            {"prepared_runs", contents.prepared_runs}};
  for (const troupe::StoredObject& object : contents.objects) {
    Json& entry = json["objects"].emplace_back(Json{{"name", object.name}, {"type", object.type}});
    if (has_one_value(object)) {
      entry["value"] = stored_value(object.records.front().value);
      continue;
    }
    Json& records = entry["records"] = Json::array();
    for (const auto& [key, value] : object.records) {
      records.push_back({{"key", stored_value(key)}, {"value", stored_value(value)}});
    }
  }
  for (const troupe::UnfinishedRun& run : contents.unfinished_runs) {
    Json compensations = Json::array();
    for (const auto& [name, arguments, interaction, role] : run.compensations) {
      compensations.push_back({{"name", name},
                               {"arguments", stored_value(arguments)},
                               {"interaction", interaction},
                               {"role", role}});
    }
    json["unfinished_runs"].push_back({{"id", run.id},
                                       {"interaction", run.interaction},
                                       {"key", run.key},
                                       {"compensations", compensations}});
  }
  return json;
}

std::string brief(const std::string& value, std::size_t longest = 80) {
  const std::string cut = Json::parse(dump(value.substr(0, longest))).get<std::string>();
  return printable(cut) + (value.size() > longest ? "..." : "");
}

std::string objects_text(const std::vector<troupe::StoredObject>& objects) {
  constexpr std::size_t most_shown = 10;
  std::vector<std::vector<std::string>> rows{{"object", "type", "value"}};
  for (const troupe::StoredObject& object : objects) {
    const auto& records = object.records;
    rows.push_back(
        {printable(object.name), brief(object.type, 40),
         has_one_value(object) ? brief(records.front().value) : counted(records.size(), "record")});
    if (has_one_value(object)) continue;
    for (std::size_t i = 0; i < std::min(records.size(), most_shown); ++i) {
      rows.push_back({"", "", "  " + brief(records[i].key) + ": " + brief(records[i].value)});
    }
    if (records.size() > most_shown) rows.push_back({"", "", "  ...; --json shows them all"});
  }
  return table(rows);
}

}  // namespace

int inspect_store(const Arguments& arguments) {
  const troupe::StoreContents contents = troupe::inspect_store(arguments.file);
  if (arguments.json) {
    std::cout << dump(store_json(contents)) << '\n';
    return 0;
  }
  std::cout << printable(arguments.file) << ": format version " << contents.version << ", "
            << counted(contents.objects.size(), "object") << ", "
            << counted(contents.unfinished_runs.size(), "unfinished run") << '\n';
  if (!contents.objects.empty()) std::cout << '\n' << objects_text(contents.objects);
  for (const std::string& run : contents.prepared_runs)
    std::cout << "\nprepared and undecided: " << printable(run) << '\n';
  for (const troupe::UnfinishedRun& run : contents.unfinished_runs) {
    std::cout << "\nunfinished run of " << printable(run.interaction)
              << (run.key.empty() ? "" : " with key " + in_quotes(run.key))
              << "; to be run, in this order:\n";
    for (const auto& [name, values, interaction, role] : run.compensations) {
      std::cout << "  " << in_quotes(name) << ' ' << brief(values) << ", from role "
                << in_quotes(role) << " of " << printable(interaction) << '\n';
    }
  }
  return 0;
}

}  // namespace cli
