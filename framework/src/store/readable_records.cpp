#include "store/readable_records.hpp"

#include <functional>

#include "store/record_table.hpp"

namespace troupe::detail {
namespace {

using Rows = SqliteFile::Statement;

class Gleaner {
 public:
  explicit Gleaner(const PlainFile& file)
      : tables_{file.name(), file.path(), SqliteFile::Use::read_without_log} {}

  // A damaged page ends a scan, so then each object is read by itself, from both ends.
  void read_small_records() {
    std::set<std::pair<std::uint64_t, std::string>> damaged;
    const auto visit = [&](const Rows& rows) {
      if (!keep(rows)) damaged.emplace(rows.number(0), rows.bytes(1));
    };
    const auto read_all = [&](const std::string& condition) {
      const std::string query = select_ + " FROM records " + condition + " ORDER BY object";
      if (walk(query + ", key", visit)) return true;
      walk(query + " DESC, key DESC", visit);
      return false;
    };
    if (!read_all("")) {
      for (const std::uint64_t object : known_objects()) {
        if (!read_all("WHERE object = " + std::to_string(object)))
          found_.on_damaged_pages.insert(object);
      }
    }
    for (const auto& [object, key] : damaged) ++found_.lost[object];
  }

  // With no digest, only this shows that a page has lost count of its rows.
  void check_pages() {
    walk("PRAGMA integrity_check(1)", [&](const Rows& rows) {
      if (rows.bytes(0) != "ok") found_.has_gaps = true;
    });
  }

  // The index leads to rows beyond a damaged page of the table, and says whose the lost ones were.
  void read_large_records() {
    const auto visit = [&](const Rows& rows) { note(rows); };
    if (!walk(select_ + ", rowid FROM large_records ORDER BY rowid", visit))
      walk(select_ + ", rowid FROM large_records ORDER BY rowid DESC", visit);
    const auto list = [&](const Rows& rows) {
      if (!kept_.contains(rows.number(1))) missing_[rows.number(1)] = rows.number(0);
    };
    const std::string index = "SELECT object, rowid FROM large_records INDEXED BY places ORDER BY ";
    if (!walk(index + "object, tag", list)) walk(index + "object DESC, tag DESC", list);
    for (const auto& [row, object] : missing_) {
      const std::string number = std::to_string(static_cast<std::int64_t>(row));
      walk(select_ + " FROM large_records WHERE rowid = " + number, [&](const Rows& rows) {
        if (keep(rows)) kept_.insert(row);
      });
      if (!kept_.contains(row)) ++found_.lost[object];
    }
  }

  [[nodiscard]] ReadableRecords take() { return std::move(found_); }

 private:
  [[nodiscard]] std::vector<std::uint64_t> known_objects() {
    std::vector<std::uint64_t> objects{catalogue_object, journal_object, identity_object,
                                       prepared_object};
    for (const auto& [name, entry] : found_.objects[catalogue_object])
      objects.push_back(decode<std::pair<std::uint64_t, std::string>>(entry).first);
    return objects;
  }

  // Returns false if damage ended it.
  bool walk(const std::string& query, const std::function<void(const Rows&)>& visit) try {
    tables_.execute("PRAGMA cell_size_check = ON");
    for (Rows rows = tables_.prepare(query); rows.next_row();) visit(rows);
    return true;
  } catch (const StoreDamage&) {
    found_.has_gaps = true;
    return false;
  }

  void note(const Rows& rows) {
    constexpr int row_number = 4;
    if (keep(rows)) {
      kept_.insert(rows.number(row_number));
    } else {
      missing_[rows.number(row_number)] = rows.number(0);
    }
  }

  [[nodiscard]] bool keep(const Rows& rows) {
    const std::optional<Row> row = Row::current_in(rows);
    if (!row) return false;
    if (found_.objects[row->object].emplace(row->key, row->value).second)
      found_.digest += row->share;
    return true;
  }

  SqliteFile tables_;
  std::string select_ = Row::columns;
  ReadableRecords found_;
  std::set<std::uint64_t> kept_;                    // Numbers of rows.
  std::map<std::uint64_t, std::uint64_t> missing_;  // The object of each other row.
};

}  // namespace

ReadableRecords ReadableRecords::in(const PlainFile& file, int version) {
  Gleaner gleaner{file};
  if (version == 1) {
    gleaner.check_pages();
  } else {
    gleaner.read_large_records();
  }
  gleaner.read_small_records();
  return gleaner.take();
}

}  // namespace troupe::detail
