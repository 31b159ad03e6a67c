#pragma once

#include <map>
#include <memory>
#include <span>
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

  Catalogue(const std::string& path, bool must_exist);
  ~Catalogue() { storage->close(); }
  Catalogue(const Catalogue&) = delete;
  Catalogue& operator=(const Catalogue&) = delete;

  // Loads each object, or stores it for the first time, and sets its binding. If one throws, those
  // before it are attached.
  void attach(std::span<const Attachment> attachments);
  [[nodiscard]] bool contains(const std::string& name);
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
  // Each adds to `batch` what must be durable before the object is used.
  [[nodiscard]] std::shared_ptr<const Binding> bind(const Attachment& attachment, Batch& batch);
  void load(const Attachment& attachment, const Entry& entry, Batch& batch);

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
