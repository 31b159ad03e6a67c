#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace troupe::testing {

enum class Party : std::uint8_t { user, provider };

// A broken rule, and whose fault it is.
struct Breach {
  std::string interface;
  Party party = Party::user;
  std::string culprit;  // The name of that party.
  std::string rule;
  std::uint64_t event =
      0;  // The one that broke it or opened the unmet obligation, counting from 1.

  [[nodiscard]] std::string message() const {
    return culprit + ", the " + (party == Party::user ? "user" : "provider") + " of " + interface +
           ", broke the rule: " + rule;
  }
};

template <class Event>
class Monitor;

// What the user and the provider of a service may do and must do, as a state machine. Inputs are
// the user's events, and outputs the provider's.
template <class State, class Event>
class Interface {
 public:
  using Matches = std::function<bool(const Event&)>;
  // Returns the rule that the event breaks, or else changes the state and returns "".
  using Transition = std::function<std::string_view(State&, const Event&)>;
  using Predicate = std::function<bool(const State&)>;
  // Looks at an event and the state after it, and says which obligation it concerns, if any.
  using Selector = std::function<std::optional<std::uint64_t>(const State&, const Event&)>;

  explicit Interface(std::string name, State initial = {})
      : name_{std::move(name)}, initial_{std::move(initial)} {}

  // An event belongs to the first that matches it. One that none matches is not of this interface.
  Interface& input(Matches matches, Transition transition) {
    events_.push_back({Party::user, std::move(matches), std::move(transition)});
    return *this;
  }
  Interface& output(Matches matches, Transition transition) {
    events_.push_back({Party::provider, std::move(matches), std::move(transition)});
    return *this;
  }

  // Invariants, checked after each event: those that the user must keep, and the provider's.
  Interface& assume(std::string rule, Predicate holds) {
    assumed_.push_back({std::move(rule), std::move(holds)});
    return *this;
  }
  Interface& guarantee(std::string rule, Predicate holds) {
    guaranteed_.push_back({std::move(rule), std::move(holds)});
    return *this;
  }

  // Whenever `when` holds after an event, `party` must see that `then` holds, at once or later.
  Interface& leads_to(Party party, std::string rule, Predicate when, Predicate then) {
    return leads_to(party, std::move(rule), only(std::move(when)), only(std::move(then)));
  }
  // The same for a family of obligations, such as one for each request.
  Interface& leads_to(Party party, std::string rule, Selector opens, Selector closes) {
    obligations_.push_back({party, std::move(rule), std::move(opens), std::move(closes)});
    return *this;
  }

 private:
  friend class Monitor<Event>;

  struct EventRule {
    Party party;
    Matches matches;
    Transition transition;
  };
  struct Invariant {
    std::string rule;
    Predicate holds;
  };
  struct Obligation {
    Party party;
    std::string rule;
    Selector opens;
    Selector closes;
  };

  static Selector only(Predicate holds) {
    return [holds = std::move(holds)](const State& state, const Event&) {
      return holds(state) ? std::optional<std::uint64_t>{0} : std::nullopt;
    };
  }

  std::string name_;
  State initial_;
  std::vector<EventRule> events_;
  std::vector<Invariant> assumed_;
  std::vector<Invariant> guaranteed_;
  std::vector<Obligation> obligations_;
};

// Judges a sequence of events, live or recorded, against a stack of interfaces. Not thread-safe.
//
//   Monitor<Event> monitor{"application"};
//   monitor.uses(transactions, "database").uses(locks, "lock manager");
//
// Each party owes its promises only while the others keep theirs, so only the first breach counts.
template <class Event>
class Monitor {
 public:
  explicit Monitor(std::string user) : lowest_{std::move(user)} {}

  // Adds a layer below the last: its user is the party named last.
  template <class State>
  Monitor& uses(Interface<State, Event> interface, std::string provider) {
    layers_.push_back(std::make_unique<LayerOf<State>>(std::move(interface)));
    layers_.back()->user = std::exchange(lowest_, provider);
    layers_.back()->provider = std::move(provider);
    return *this;
  }

  void observe(const Event& event) {
    ++events_;
    for (std::size_t i = 0; i < layers_.size() && !breach_; ++i) {
      breach_ = layers_[i]->observe(event, events_);
    }
  }

  // Declares that nothing more will happen, so that open obligations are breaches. A user's come
  // first, from the top down. Then a provider's, from the bottom up, since it relies on those
  // below.
  void finish() {
    for (std::size_t i = 0; i < layers_.size() && !breach_; ++i) {
      breach_ = layers_[i]->unmet(Party::user);
    }
    for (std::size_t i = layers_.size(); i > 0 && !breach_; --i) {
      breach_ = layers_[i - 1]->unmet(Party::provider);
    }
  }

  [[nodiscard]] const std::optional<Breach>& breach() const noexcept { return breach_; }

 private:
  struct Layer {
    Layer() = default;
    virtual ~Layer() = default;
    Layer(const Layer&) = delete;
    Layer& operator=(const Layer&) = delete;

    [[nodiscard]] virtual std::optional<Breach> observe(const Event& event,
                                                        std::uint64_t number) = 0;
    [[nodiscard]] virtual std::optional<Breach> unmet(Party party) const = 0;

    std::string user;
    std::string provider;
  };

  template <class State>
  class LayerOf final : public Layer {
   public:
    explicit LayerOf(Interface<State, Event> interface)
        : interface_{std::move(interface)},
          state_{std::move(interface_.initial_)},
          open_(interface_.obligations_.size()) {}

    std::optional<Breach> observe(const Event& event, std::uint64_t number) override {
      for (const auto& [party, matches, transition] : interface_.events_) {
        if (!matches(event)) continue;
        const std::string_view broken = transition(state_, event);
        return broken.empty() ? after(event, number) : blame(party, broken, number);
      }
      return std::nullopt;
    }

    [[nodiscard]] std::optional<Breach> unmet(Party party) const override {
      for (std::size_t i = 0; i < open_.size(); ++i) {
        const auto& obligation = interface_.obligations_[i];
        if (obligation.party != party || open_[i].empty()) continue;
        return blame(party, obligation.rule, open_[i].begin()->second);
      }
      return std::nullopt;
    }

   private:
    std::optional<Breach> after(const Event& event, std::uint64_t number) {
      for (const auto& [rule, holds] : interface_.assumed_) {
        if (!holds(state_)) return blame(Party::user, rule, number);
      }
      for (const auto& [rule, holds] : interface_.guaranteed_) {
        if (!holds(state_)) return blame(Party::provider, rule, number);
      }
      for (std::size_t i = 0; i < open_.size(); ++i) {
        const auto& obligation = interface_.obligations_[i];
        if (const auto key = obligation.opens(state_, event)) open_[i].emplace(*key, number);
        if (open_[i].empty()) continue;
        if (const auto key = obligation.closes(state_, event)) open_[i].erase(*key);
      }
      return std::nullopt;
    }

    [[nodiscard]] Breach blame(Party party, std::string_view rule, std::uint64_t number) const {
      return {interface_.name_, party, party == Party::user ? this->user : this->provider,
              std::string{rule}, number};
    }

    Interface<State, Event> interface_;
    State state_;
    std::vector<std::map<std::uint64_t, std::uint64_t>> open_;  // From key to opening event.
  };

  std::string lowest_;
  std::vector<std::unique_ptr<Layer>> layers_;
  std::uint64_t events_ = 0;
  std::optional<Breach> breach_;
};

}  // namespace troupe::testing
