#pragma once

#include <map>
#include <memory>
#include <string>

#include "store/group_commit.hpp"
#include "troupe/mutex.hpp"
#include "troupe/store.hpp"

namespace troupe::detail {

// The names and types of a store's objects. Thread-safe.
class Catalogue {
 public:
  struct Entry {
    std::uint64_t object = 0;
    std::string type;
    std::weak_ptr<const Binding> binding = {};
  };
  using Entries = std::map<std::string, Entry>;
  [[nodiscard]] static Entries parse(const std::vector<Record>& records);

  explicit Catalogue(const std::string& path);
  ~Catalogue() { storage->close(); }
  Catalogue(const Catalogue&) = delete;
  Catalogue& operator=(const Catalogue&) = delete;

  // Loads the object, or stores it for the first time, and sets its `binding`.
  void attach(const std::string& name, StoredForm form, bool in_use,
              std::shared_ptr<const Binding>& binding);
  bool remove(const std::string& name);

  // Tells this store from any other, and is never 0. The first call ever makes it.
  [[nodiscard]] std::uint64_t identity();

  // The commits that were prepared and undecided when the store was opened, and still are.
  [[nodiscard]] std::vector<Prepared> undecided();
  void settle(const Prepared& prepared, bool commit);
  // Throws StorageError if one of them would change the object.
  void require_settled(std::uint64_t object, const std::string& what);

  const std::shared_ptr<GroupCommit> storage;

 private:
  void load(const std::string& name, const Entry& entry, const StoredForm& form);
  [[noreturn]] void refuse(const std::string& name, const std::string& why) const;

  Mutex mutex_;
  Entries entries_;
  std::mutex undecided_mutex_;
  std::vector<Prepared> undecided_;
  std::uint64_t last_object_ = journal_object;
};

// Throws UsageError unless it can be the name of a stored object or compensation.
void require_name(const std::string& name, const std::string& of_what);

}  // namespace troupe::detail
