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

#include "troupe/detail/builder_state.hpp"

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
      : data_{Rules{std::move(name), std::move(initial)}} {}

  // An event belongs to the first that matches it. One that none matches is not of this interface.
  Interface& input(Matches matches, Transition transition) {
    data_->events.push_back({Party::user, std::move(matches), std::move(transition)});
    return self();
  }
  Interface& output(Matches matches, Transition transition) {
    data_->events.push_back({Party::provider, std::move(matches), std::move(transition)});
    return self();
  }

  // Invariants, checked after each event: those that the user must keep, and the provider's.
  Interface& assume(std::string rule, Predicate holds) {
    data_->assumed.push_back({std::move(rule), std::move(holds)});
    return self();
  }
  Interface& guarantee(std::string rule, Predicate holds) {
    data_->guaranteed.push_back({std::move(rule), std::move(holds)});
    return self();
  }

  // Whenever `when` holds after an event, `party` must see that `then` holds, at once or later.
  Interface& leads_to(Party party, std::string rule, Predicate when, Predicate then) {
    return leads_to(party, std::move(rule), only(std::move(when)), only(std::move(then)));
  }
  // The same for a family of obligations, such as one for each request.
  Interface& leads_to(Party party, std::string rule, Selector opens, Selector closes) {
    data_->obligations.push_back({party, std::move(rule), std::move(opens), std::move(closes)});
    return self();
  }

 private:
  friend class Monitor<Event>;
  template <class, class>
  friend class troupe::detail::BuilderState;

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
  struct Rules {
    std::string name;
    std::optional<State> initial;
    std::vector<EventRule> events = {};
    std::vector<Invariant> assumed = {};
    std::vector<Invariant> guaranteed = {};
    std::vector<Obligation> obligations = {};
  };

  static Selector only(Predicate holds) {
    return [holds = std::move(holds)](const State& state, const Event&) {
      return holds(state) ? std::optional<std::uint64_t>{0} : std::nullopt;
    };
  }

  Interface() = default;
  Interface& self() {
    return data_.chain(*this, [] { return Interface{}; });
  }

  troupe::detail::BuilderState<Interface, Rules> data_;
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
  explicit Monitor(std::string user) : data_{Stack{std::move(user)}} {}

  // Adds a layer below the last: its user is the party named last.
  template <class State>
  Monitor& uses(Interface<State, Event> interface, std::string provider) {
    data_->layers.push_back(std::make_unique<LayerOf<State>>(std::move(interface)));
    data_->layers.back()->user = std::exchange(data_->lowest, provider);
    data_->layers.back()->provider = std::move(provider);
    return data_.chain(*this, [] { return Monitor{std::string{}}; });
  }

  void observe(const Event& event) {
    ++data_->events;
    for (std::size_t i = 0; i < data_->layers.size() && !data_->breach; ++i) {
      data_->breach = data_->layers[i]->observe(event, data_->events);
    }
  }

  // Declares that nothing more will happen, so that open obligations are breaches. A user's come
  // first, from the top down. Then a provider's, from the bottom up, since it relies on those
  // below.
  void finish() {
    for (std::size_t i = 0; i < data_->layers.size() && !data_->breach; ++i) {
      data_->breach = data_->layers[i]->unmet(Party::user);
    }
    for (std::size_t i = data_->layers.size(); i > 0 && !data_->breach; --i) {
      data_->breach = data_->layers[i - 1]->unmet(Party::provider);
    }
  }

  [[nodiscard]] const std::optional<Breach>& breach() const { return data_->breach; }

 private:
  template <class, class>
  friend class troupe::detail::BuilderState;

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
        : rules_{std::move(*interface.data_)},
          // NOLINTNEXTLINE(bugprone-unchecked-optional-access): every Interface is given one.
          state_{std::move(rules_.initial).value()},
          open_(rules_.obligations.size()) {}

    std::optional<Breach> observe(const Event& event, std::uint64_t number) override {
      for (const auto& [party, matches, transition] : rules_.events) {
        if (!matches(event)) continue;
        const std::string_view broken = transition(state_, event);
        return broken.empty() ? after(event, number) : blame(party, broken, number);
      }
      return std::nullopt;
    }

    [[nodiscard]] std::optional<Breach> unmet(Party party) const override {
      for (std::size_t i = 0; i < open_.size(); ++i) {
        const auto& obligation = rules_.obligations[i];
        if (obligation.party != party || open_[i].empty()) continue;
        return blame(party, obligation.rule, open_[i].begin()->second);
      }
      return std::nullopt;
    }

   private:
    std::optional<Breach> after(const Event& event, std::uint64_t number) {
      for (const auto& [rule, holds] : rules_.assumed) {
        if (!holds(state_)) return blame(Party::user, rule, number);
      }
      for (const auto& [rule, holds] : rules_.guaranteed) {
        if (!holds(state_)) return blame(Party::provider, rule, number);
      }
      for (std::size_t i = 0; i < open_.size(); ++i) {
        const auto& obligation = rules_.obligations[i];
        if (const auto key = obligation.opens(state_, event)) open_[i].emplace(*key, number);
        if (open_[i].empty()) continue;
        if (const auto key = obligation.closes(state_, event)) open_[i].erase(*key);
      }
      return std::nullopt;
    }

    [[nodiscard]] Breach blame(Party party, std::string_view rule, std::uint64_t number) const {
      return {rules_.name, party, party == Party::user ? this->user : this->provider,
              std::string{rule}, number};
    }

    typename Interface<State, Event>::Rules rules_;
    State state_;
    std::vector<std::map<std::uint64_t, std::uint64_t>> open_;  // From key to opening event.
  };

  struct Stack {
    // A vector would claim that it can be copied, and a vector of monitors would then try.
    explicit Stack(std::string user) : lowest{std::move(user)} {}
    Stack(Stack&&) noexcept = default;
    Stack& operator=(Stack&&) noexcept = default;
    ~Stack() = default;

    std::string lowest;
    std::vector<std::unique_ptr<Layer>> layers = {};
    std::uint64_t events = 0;
    std::optional<Breach> breach = std::nullopt;
  };

  troupe::detail::BuilderState<Monitor, Stack> data_;
};

}  // namespace troupe::testing
