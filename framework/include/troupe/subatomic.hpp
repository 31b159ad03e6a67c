#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <type_traits>
#include <vector>

#include "troupe/detail/hindrance.hpp"
#include "troupe/transaction.hpp"
#include "troupe/transaction_id.hpp"

namespace troupe {

class Counter;
class Store;
namespace detail {
class ErasedQueue;
class Pause;
class ShortLock;
}  // namespace detail

// The base of types that do their own long-term locking and undo, so that operations which commute
// can run side by side. Such a type must make transactions serialise in commit order.
//
// It has one short-term lock. A player that holds it can wait for nothing else: every checkpoint
// but `yield` and `checkpoint` throws UsageError, as do Mutex::lock and Player::join. So the lock
// always comes free, and a paused player always gets it back.
class Subatomic {
 public:
  Subatomic(const Subatomic&) = delete;
  Subatomic& operator=(const Subatomic&) = delete;

  [[nodiscard]] const std::string& name() const noexcept;

 protected:
  // Holds the short-term lock, until it is released or destroyed.
  class [[nodiscard]] Seizure {
   public:
    ~Seizure();
    Seizure(const Seizure&) = delete;
    Seizure& operator=(const Seizure&) = delete;

    [[nodiscard]] const TransactionId& transaction() const noexcept { return transaction_; }

    // Checkpoint. Lets go of the lock until another operation or a hook has run, and holds it again
    // when it returns or throws. Other paused players look again at the first pause and at release.
    //
    // Name the `blockers`: the transactions that must all end first. A cycle of such waits and lock
    // waits then ends with Deadlock for its youngest member. To name one that encloses the caller
    // says that only its own players could end the wait. If they have all ended and others have
    // taken their place, transactions that are new to the object wait until this one has gone on.
    void pause(const std::vector<TransactionId>& blockers = {});

    // For a stored object, also waits until every commit that it could have seen is durable.
    void release() noexcept;

   private:
    friend class Subatomic;
    Seizure(const std::shared_ptr<detail::ShortLock>& lock, const detail::OperationRequest& request,
            bool uses_at_once);
    Seizure(const std::shared_ptr<detail::ShortLock>& lock,
            const detail::OperationRequest& request);
    // Returns true if there is no hindrance, and otherwise false after a wait.
    [[nodiscard]] bool passes(detail::Hindrance hindrance);
    [[nodiscard]] detail::Pause& own_pause();

    TransactionId transaction_;
    std::shared_ptr<detail::ShortLock> lock_;
    detail::OperationRequest request_;
    std::unique_ptr<detail::Pause> pause_;  // From its first wait.
    bool paused_ = false;
  };

  // What the condition of `when` answers: true, false, or the transactions to wait for.
  class Readiness {
   public:
    Readiness(bool ready) noexcept : ready_{ready} {}
    // Ready if there are none; see Seizure::pause.
    [[nodiscard]] static Readiness unless(std::vector<TransactionId> blockers) noexcept {
      Readiness readiness{blockers.empty()};
      readiness.blockers_ = std::move(blockers);
      return readiness;
    }

   private:
    friend class Subatomic;
    bool ready_;
    std::vector<TransactionId> blockers_;
  };

  // `name` appears in deadlock messages, and is the object's name in a Store.
  explicit Subatomic(std::string name = {});
  virtual ~Subatomic();

  // Checkpoint. Throws UsageError outside a transaction.
  Seizure seize() const { return {lock_, {}, true}; }

  // Checkpoint. Seizes the object, pauses until `condition` is ready, and returns `body`'s result
  // by value. Both are given the caller's TransactionId; outside a transaction, the call is one of
  // its own. The condition must change nothing.
  template <class Condition, class Body>
  auto when(Condition&& condition, Body&& body) const {
    return operate({}, hindrance_in(condition), body);
  }

  // The same for an operation that tells its caller nothing about the object, and so need not wait
  // for earlier commits to be durable.
  template <class Condition, class Body>
  auto blindly_when(Condition&& condition, Body&& body) const {
    return operate({.blind = true}, hindrance_in(condition), body);
  }

  // Hooks, for each transaction that seized the object or has a descendant that did. They run with
  // the short-term lock held, children before parents.

  // A top-level transaction has committed. These calls come in timestamp order.
  virtual void on_commit(const TransactionId& transaction) noexcept = 0;
  // A transaction has aborted, at any level. What it read must stay protected in the name of its
  // `heir`, if it has one, since its exception can carry the value out.
  virtual void on_abort(const TransactionId& transaction,
                        const std::optional<TransactionId>& heir) noexcept = 0;
  // A child has committed to its parent.
  virtual void on_nested_commit(const TransactionId& /*child*/,
                                const TransactionId& /*parent*/) noexcept {}

  // For a hook or an operation: lets go of `value` only once the short-term lock, and the locks of
  // a transaction that is ending, are free. Its destructor may then use shared objects.
  static void dispose_later(std::shared_ptr<const void> value);

  // Stops the hooks. Call it first in the destructor, in case a transaction is ending elsewhere.
  void retire() noexcept;

 private:
  friend class Counter;
  template <class, class, class>
  friend class Map;
  friend class Store;
  friend class detail::ErasedQueue;
  friend class detail::ShortLock;

  // For a false guard that is nested in a run, with the short-term lock held: the innermost of its
  // ancestors whose claims keep everyone outside it from changing what the guard has read.
  [[nodiscard]] virtual std::optional<TransactionId> ancestor_that_protects(
      const TransactionId& /*guard*/) const noexcept {
    return std::nullopt;
  }

  template <class Condition>
  static auto hindrance_in(Condition& condition) {
    static_assert(std::is_invocable_r_v<Readiness, Condition&, const TransactionId&>,
                  "a condition takes a const TransactionId&, and returns bool or Readiness");
    return [&condition](const TransactionId& self) {
      Readiness readiness = std::invoke(condition, self);
      return detail::Hindrance{!readiness.ready_, std::move(readiness.blockers_)};
    };
  }

  template <class FindHindrance, class Body>
  auto operate(const detail::OperationRequest& request, const FindHindrance& find_hindrance,
               Body&& body) const {
    return detail::in_transaction([&] {
      Seizure seizure{lock_, request, false};
      for (;;) {
        if (seizure.passes(find_hindrance(seizure.transaction())))
          return std::invoke(body, seizure.transaction());
      }
    });
  }

  const std::shared_ptr<detail::ShortLock> lock_;
};

}  // namespace troupe
