#include "troupe/recoverable.hpp"

#include <mutex>

#include "runtime/text.hpp"
#include "transaction/commit_work.hpp"
#include "troupe/log.hpp"

namespace troupe {
namespace detail {

void Pinnable::pin() {
  PlayerState& player = PlayerState::current();
  player.allow_preemption();
  std::unique_lock guard{mutex_};
  if (!pinner_) pinner_ = player.shared_from_this();
  if (pinner_.get() == &player) {
    ++pins_;
    return;
  }
  const std::shared_ptr<PlayerState> other = pinner_;
  guard.unlock();
  throw AlreadyClaimed{player.describe() + " cannot pin " + describe_object(name) +
                       ": already claimed by player " + quoted(other->name)};
}

void Pinnable::unpin() {
  require_pinned("unpins");
  if (--pins_ > 0) return;
  const PlayerState& player = PlayerState::current();
  player.allow_preemption();
  if (!binding || !unsaved_) return let_go();

  Batch batch;
  try {
    if (player.transaction != nullptr) {
      transaction_of(player)->commit_work().write_to(binding->storage);
    } else {
      binding->storage->require_writable();
    }
    Records image;
    binding->save(image);
    // Transactions may end in another order than that in which they unpinned.
    binding->append(std::move(image), batch, tick());
  } catch (...) {
    let_go();
    throw;
  }
  unsaved_ = false;
  const std::shared_ptr<StableStorage> storage = binding->storage;
  let_go();
  if (player.transaction != nullptr)
    return transaction_of(player)->commit_work().write_at_end(std::move(batch));
  if (const std::exception_ptr unknown = storage->await(storage->submit(std::move(batch)))) {
    std::rethrow_exception(unknown);
  }
}

void Pinnable::use(bool to_change) {
  require_pinned("uses");
  unsaved_ |= to_change;
}

bool Pinnable::pinned() const noexcept {
  const std::lock_guard guard{mutex_};
  return pinner_ != nullptr;
}

void Pinnable::require_pinned(const char* action) const {
  const PlayerState& player = PlayerState::current();
  if (const std::lock_guard guard{mutex_}; pinner_.get() == &player) return;
  throw UsageError{player.describe() + " " + action + " " + describe_object(name) +
                   " without having pinned it"};
}

void Pinnable::let_go() noexcept {
  const std::lock_guard guard{mutex_};
  pinner_.reset();  // It is the caller, which outlives this.
}

}  // namespace detail

Pin::Pin(detail::Pinnable& object) : object_{object}, uncaught_{std::uncaught_exceptions()} {
  object.pin();
}

Pin::~Pin() noexcept(false) {
  try {
    object_.unpin();
  } catch (...) {
    if (std::uncaught_exceptions() == uncaught_) throw;
    log(LogLevel::error, detail::message_of(std::current_exception()));
  }
}

}  // namespace troupe
