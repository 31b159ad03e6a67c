#pragma once

#include <concepts>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "troupe/atomic_object.hpp"
#include "troupe/database.hpp"
#include "troupe/named_compensation.hpp"
#include "troupe/records.hpp"
#include "troupe/recoverable.hpp"
#include "troupe/store_contents.hpp"
#include "troupe/subatomic.hpp"

// The whole of troupe::store.
namespace troupe {

namespace detail {

class Catalogue;
struct StoreAccess;

// How to read and write one object.
struct StoredForm {
  std::string type;
  std::function<void(const Records&)> load;
  std::function<void(Records&)> save;
  std::function<void(const TransactionId&, Records&)> save_commit = nullptr;
};

}  // namespace detail

// One file that makes objects and compensations survive a crash. Thread-safe.
//
// A top-level commit is all or nothing across the attached objects, and returns once it is durable.
// The calls below are for start-up: they may block the calling thread on the disk.
class Store {
 public:
  // Opens the file, or creates it. Throws StorageError, and leaves it as it was, if it is damaged,
  // is not a store, has a newer format or is already open.
  explicit Store(const std::string& path);
  // Attached objects may outlive it. They can then be read, and a write throws StorageError.
  ~Store();
  Store(const Store&) = delete;
  Store& operator=(const Store&) = delete;

  // Gives the object the value that is stored under its name or, if there is none, stores the value
  // that it has and waits until that is durable. Call it outside any transaction, before other
  // players use the object. Throws StorageError if the name is stored with another type or the
  // write fails, and UsageError for misuse.
  template <class State>
  void attach(AtomicObject<State>& object) {
    attach_atomic(object,
                  form_of<State>("atomic", [&]() -> State& { return object.slot_.value(); }));
  }
  template <class State>
  void attach(Recoverable<State>& object) {
    attach_recoverable(object.pinnable_,
                       form_of<State>("recoverable", [&]() -> State& { return object.state_; }));
  }
  template <class Key, class Value>
  void attach(Database<Key, Value>& database) {
    attach_database(database.bytes_, detail::type_name<Key, Value>("map"));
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
  template <std::derived_from<Subatomic> Object>
  void attach(Object& object) {
    attach_subatomic(object, form_of_subatomic(object, Object::stored_type()));
  }

  // Deletes a stored object that is not attached. Returns whether there was one.
  bool remove(const std::string& name);

  // Names a compensation of the form void(Arguments...), whose arguments are storable. It may be
  // run more than once, or for a command that was never sent. Throws UsageError if the name is
  // taken.
  template <class... Arguments, class Function>
  NamedCompensation<Arguments...> compensation(std::string name, Function function) {
    static_assert(std::is_invocable_v<const Function&, Arguments...>,
                  "name the types of the arguments, as in compensation<int>(name, [](int) {})");
    auto run = [own = std::move(function)](std::string_view bytes) {
      std::apply(own, detail::decode<std::tuple<Arguments...>>(bytes));
    };
    return {journal_,
            add_remedy({std::move(name), detail::type_name<Arguments...>(""), std::move(run)})};
  }

  // Those that were unfinished when the store was opened, and still are. Newest first.
  [[nodiscard]] std::vector<UnfinishedRun> unfinished_runs() const;

  // Runs all their compensations, newest first, on the calling player and shielded. One that throws
  // stays in the store and does not stop the rest; Error is thrown at the end. If one has not been
  // named, or now takes other arguments, it throws UsageError before running any.
  void recover();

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

  void attach_atomic(detail::SharedObject& object, detail::StoredForm form);
  void attach_recoverable(detail::Pinnable& object, detail::StoredForm form);
  void attach_subatomic(Subatomic& object, detail::StoredForm form);
  void attach_database(detail::ByteDatabase& database, std::string type);
  [[nodiscard]] std::shared_ptr<const detail::Remedy> add_remedy(detail::Remedy remedy);

  std::unique_ptr<detail::Catalogue> catalogue_;
  std::shared_ptr<detail::Journal> journal_;
};

}  // namespace troupe
