#pragma once

#include <concepts>
#include <functional>
#include <iterator>
#include <memory>
#include <string>
#include <vector>

#include "troupe/atomic_object.hpp"
#include "troupe/database.hpp"
#include "troupe/detail/attachment.hpp"
#include "troupe/named_compensation.hpp"
#include "troupe/records.hpp"
#include "troupe/recoverable.hpp"
#include "troupe/store_contents.hpp"
#include "troupe/store_files.hpp"
#include "troupe/subatomic.hpp"
#include "troupe/upgrade.hpp"

// The whole of troupe::store.
namespace troupe {

namespace detail {

class Catalogue;
struct StoreAccess;

}  // namespace detail

struct StoreOptions {
  // Refuses a file that is missing or empty, instead of starting a new store in it.
  bool must_exist = false;
};

// One file that makes objects and compensations survive a crash. Thread-safe.
//
// A top-level commit is all or nothing across the attached objects, and returns once it is durable.
// Opening, attaching and removing are for start-up: they may block the calling thread on the disk.
class Store {
 public:
  // Opens the file, or creates it, and migrates an older format. Throws StorageError, and leaves it
  // as it was, if it or its log is damaged, or it is not a store, has a newer format or is already
  // open.
  explicit Store(const std::string& path);
  Store(const std::string& path, const StoreOptions& options);
  // Attached objects may outlive it. They can then be read, and a write throws StorageError.
  ~Store();
  Store(const Store&) = delete;
  Store& operator=(const Store&) = delete;

  // Gives the object the value that is stored under its name or, if there is none, stores the value
  // that it has and waits until that is durable. Call it outside any transaction, before other
  // players use the object.
  //
  // If it is stored with another type, the `upgrades` convert it, all or nothing; see upgrade_from.
  // Throws StorageError if none fits, one throws or the write fails, and UsageError for misuse.
  template <class State, class... Upgrades>
  void attach(AtomicObject<State>& object, Upgrades... upgrades) {
    attach_one(attachment_of(object), detail::steps_of<State>(upgrades...));
  }
  template <class State, class... Upgrades>
  void attach(Recoverable<State>& object, Upgrades... upgrades) {
    attach_one(attachment_of(object), detail::steps_of<State>(upgrades...));
  }
  template <class Key, class Value, class... Upgrades>
  void attach(Database<Key, Value>& database, Upgrades... upgrades) {
    attach_one(attachment_of(database), detail::steps_of<Value>(upgrades...));
  }

  // A subatomic type needs these members, which may be private if Store is its friend:
  //
  //   static std::string stored_type();
  //   void load(const Records& stored);
  //   void save(Records& all) const;
  //   void save_commit(const TransactionId& transaction, Records& changes) const;
  //
  // The last writes what would change if the work within `transaction` were final. It is called
  // with the short-term lock held, just before a top-level commit, which it may prevent by
  // throwing.
  template <std::derived_from<Subatomic> Object, class... Upgrades>
  void attach(Object& object, Upgrades... upgrades) {
    using Value = typename detail::StoredValue<Object>::type;
    attach_one(attachment_of(object), detail::steps_of<Value>(upgrades...));
  }

  // Attaches each in turn, with one sync for them all. An argument is an object, a pointer to one,
  // or a range of those. If one cannot be attached, those before it are.
  template <class... Objects>
  void attach_all(Objects&&... objects) {
    std::vector<detail::Attachment> attachments;
    (gather(attachments, objects), ...);
    attach_many(attachments);
  }

  // Whether an object of that name is stored, attached or not.
  [[nodiscard]] bool contains(const std::string& name) const;

  // Deletes a stored object that is not attached. Returns whether there was one.
  bool remove(const std::string& name);

  // Checkpoint. Writes all that has been committed, and the pending compensations, as one file that
  // opens as a store. Commits go on meanwhile, and so do the other players of the caller's worker.
  // The file appears whole or not at all. It replaces a closed store, and nothing else. Throws
  // StorageError.
  void backup(const std::string& path) const;

  // Names a compensation of the form void(Arguments...), whose arguments are storable. It may be
  // run more than once, or for a command that was never sent. The `upgrades` convert the stored
  // arguments of unfinished runs. Throws UsageError if the name is taken.
  template <class... Arguments, class Function, class... Upgrades>
  NamedCompensation<Arguments...> compensation(std::string name, Function function,
                                               Upgrades... upgrades) {
    static_assert(std::is_invocable_v<const Function&, Arguments...>,
                  "name the types of the arguments, as in compensation<int>(name, [](int) {})");
    auto run = [own = std::move(function)](std::string_view bytes) {
      std::apply(own, detail::decode<std::tuple<Arguments...>>(bytes));
    };
    using Stored = typename detail::StoredArguments<Arguments...>::type;
    return {journal_,
            add_remedy({std::move(name), detail::type_name<Arguments...>(""), std::move(run)},
                       detail::steps_of<Stored>(upgrades...))};
  }

  // Those that a crash cut short, and those that were undone with a named compensation that threw,
  // before the store was opened or since. Newest first.
  [[nodiscard]] std::vector<UnfinishedRun> unfinished_runs() const;

  // Runs all their compensations, newest first, on the calling player and shielded. One that throws
  // stays in the store and does not stop the rest; Error is thrown at the end. If one has not been
  // named, or now takes other arguments, it throws UsageError before running any.
  void recover();
  // The same for one run. It does nothing if that is no longer unfinished.
  void retry(const UnfinishedRun& run);

  // Drops an unfinished run without compensating, for when an operator has put things right.
  void forget(const UnfinishedRun& run);

 private:
  friend struct detail::StoreAccess;

  template <class State, class Reach>
  static detail::StoredForm form_of(const std::string& kind, const Reach& state) {
    const auto load = [state](const Records& stored) {
      state() = detail::decode<State>(only_value(stored));
    };
    return {detail::type_name<State>(kind), load, [state](Records& all) { all.put(0U, state()); }};
  }
  template <class Object>
  static detail::StoredForm form_of_subatomic(Object& object, std::string type) {
    return {std::move(type), [&object](const Records& stored) { object.load(stored); },
            [&object](Records& all) { std::as_const(object).save(all); },
            [&object](const TransactionId& transaction, Records& changes) {
              std::as_const(object).save_commit(transaction, changes);
            }};
  }
  [[nodiscard]] static std::string_view only_value(const Records& stored);

  template <class State>
  static detail::Attachment attachment_of(AtomicObject<State>& object) {
    const auto state = [&object]() -> State& { return object.slot_.value(); };
    return attachment_of(object, form_of<State>("atomic", state));
  }
  template <class State>
  static detail::Attachment attachment_of(Recoverable<State>& object) {
    const auto state = [&object]() -> State& { return object.state_; };
    return attachment_of(object.pinnable_, form_of<State>("recoverable", state));
  }
  template <class Key, class Value>
  static detail::Attachment attachment_of(Database<Key, Value>& database) {
    return attachment_of(database.bytes_, detail::type_name<Key, Value>("map"));
  }
  template <std::derived_from<Subatomic> Object>
  static detail::Attachment attachment_of(Object& object) {
    return attachment_of(object, form_of_subatomic(object, Object::stored_type()));
  }
  static detail::Attachment attachment_of(detail::SharedObject& object, detail::StoredForm form);
  static detail::Attachment attachment_of(detail::Pinnable& object, detail::StoredForm form);
  static detail::Attachment attachment_of(Subatomic& object, detail::StoredForm form);
  static detail::Attachment attachment_of(detail::ByteDatabase& database, std::string type);

  template <class Objects>
  static void gather(std::vector<detail::Attachment>& attachments, Objects& objects) {
    if constexpr (requires { attachment_of(objects); }) {
      attachments.push_back(attachment_of(objects));
    } else if constexpr (requires { std::begin(objects); }) {
      for (auto&& object : objects) gather(attachments, object);
    } else {
      static_assert(
          requires { *objects; },
          "attach_all takes shared objects that are not const, pointers and ranges");
      if (!objects) throw UsageError{"Store::attach_all is given a null pointer"};
      gather(attachments, *objects);
    }
  }

  void attach_one(detail::Attachment attachment, detail::UpgradeSteps upgrades);
  void attach_many(const std::vector<detail::Attachment>& attachments);
  [[nodiscard]] std::shared_ptr<const detail::Remedy> add_remedy(
      detail::Remedy remedy, const detail::UpgradeSteps& upgrades);

  std::unique_ptr<detail::Catalogue> catalogue_;
  std::shared_ptr<detail::Journal> journal_;
};

}  // namespace troupe
