#pragma once

#include <boost/intrusive/set.hpp>
#include <cstddef>
#include <cstdint>
#include <utility>

#include "runtime/waiter.hpp"
#include "transaction/precedence.hpp"
#include "troupe/detail/hindrance.hpp"

namespace troupe::detail {

class PausedPlayers;
class TransactionNode;

// One operation's place among those that wait for a subatomic object.
class PauseRecord : public ListLink<struct Watchful>,
                    public ListLink<struct Overtaken>,
                    public ListLink<struct HeldBack> {
 public:
  PauseRecord(PlayerState& its_player, const OperationRequest& its_request) noexcept;

  PlayerState& player;
  const TransactionNode& transaction;
  const OperationRequest request;
  Precedence precedence;  // Guarded by the short-term lock.

 private:
  friend class PausedPlayers;
  enum class State : std::uint8_t { awake, asleep, told };

  State state_ = State::awake;
  Waiter* waiter_ = nullptr;
  OperationKinds rivals_ = no_operations;  // Those that it holds back.
  List<PauseRecord, HeldBack> held_back_;
  PauseRecord* held_back_by_ = nullptr;
  boost::intrusive::set_member_hook<> in_family_;
  boost::intrusive::set_member_hook<> in_line_;
};

// Who waits for a subatomic object, in what order, and whom a change must wake. It has no lock of
// its own, and allocates nothing.
//
// Equal requests stand in a line, of which only the first looks at the object. An operation that
// has been overtaken holds back new rivals until it is done.
class PausedPlayers {
 public:
  [[nodiscard]] bool any_asleep() const noexcept { return !families_.empty(); }
  // Whether some have been told to look again, and have yet to.
  [[nodiscard]] bool any_told() const noexcept { return told_ > 0; }

  // A `watchful` one is told of every change, and any other only of its own family's.
  void fall_asleep(PauseRecord& pause, Waiter& waiter, bool watchful) noexcept;
  void wake_up(PauseRecord& pause) noexcept;
  void tell(PauseRecord& pause, Wakeups& wakeups) noexcept;
  void tell_of_change(const TransactionNode& family, Wakeups& wakeups) noexcept;

  // The rest change only while the short-term lock is held, so its holder may read them freely.

  // Whether a new operation might have to wait its turn.
  [[nodiscard]] bool may_delay(const OperationRequest& request) const noexcept {
    return !overtaken_.empty() || first_in_line(request) != nullptr;
  }

  // Null if there is no such line.
  [[nodiscard]] const PauseRecord* first_in_line(const OperationRequest& request) const noexcept;
  void join_line(PauseRecord& pause) noexcept;
  void leave_line(PauseRecord& pause, Wakeups& wakeups) noexcept;

  // From now on `pause` holds back those operations. With none, it lets go of all that it has.
  void hold_back_rivals(PauseRecord& pause, OperationKinds rivals, Wakeups& wakeups) noexcept;
  // The first that holds back this request, and for which `applies` is true; or null.
  template <class Applies>
  [[nodiscard]] PauseRecord* find_overtaken(const OperationRequest& request,
                                            const Applies& applies) const {
    for (PauseRecord& overtaken : overtaken_) {
      const bool same_line = has_line(request) && key_of(overtaken.request) == key_of(request);
      if ((overtaken.rivals_ & request.kind) != 0 && !same_line && applies(overtaken))
        return &overtaken;
    }
    return nullptr;
  }
  static void stand_behind(PauseRecord& pause, PauseRecord& overtaken) noexcept;
  static void stop_standing_behind(PauseRecord& pause) noexcept;
  // Null once it has been let go.
  [[nodiscard]] static const PauseRecord* held_back_by(const PauseRecord& pause) noexcept {
    return pause.held_back_by_;
  }

 private:
  using LineKey = std::pair<OperationKinds, std::int64_t>;
  [[nodiscard]] static bool has_line(const OperationRequest& request) noexcept {
    return request.kind != all_operations;
  }
  [[nodiscard]] static LineKey key_of(const OperationRequest& request) noexcept {
    return {request.kind, request.amount};
  }
  struct LineOf {
    using type = LineKey;
    type operator()(const PauseRecord& pause) const noexcept { return key_of(pause.request); }
  };
  struct FamilyOf {
    using type = const TransactionNode*;
    type operator()(const PauseRecord& pause) const noexcept;
  };
  // Those with equal keys stay in the order of their arrival.
  template <boost::intrusive::set_member_hook<> PauseRecord::* Hook, class Key>
  using Index = boost::intrusive::multiset<
      PauseRecord,
      boost::intrusive::member_hook<PauseRecord, boost::intrusive::set_member_hook<>, Hook>,
      boost::intrusive::key_of_value<Key>, boost::intrusive::constant_time_size<false>>;

  void stop_listening(PauseRecord& pause) noexcept;

  Index<&PauseRecord::in_family_, FamilyOf> families_;  // All that are asleep.
  List<PauseRecord, Watchful> watchful_;
  Index<&PauseRecord::in_line_, LineOf> lines_;
  List<PauseRecord, Overtaken> overtaken_;
  std::size_t told_ = 0;
};

}  // namespace troupe::detail
