#pragma once

#include <array>
#include <string>
#include <vector>

#include "synchronizer/node.hpp"

// A specification in the form that a synchronizer obeys.
namespace troupe::sysl::detail {

// The state is the specification's variables, and then these four counts for each class.
enum class Count : std::uint8_t { waiting, active, serviced, terminated };

struct StateVariable {
  std::string name;
  bool is_truth = false;
  std::int64_t initial = 0;
  // It is both assigned to and changed early, so taking a change back needs its history.
  bool layered = false;
};

// An operation keeps numbers in cells: its arguments, and then what the rules need to remember.
using Cell = std::uint32_t;

struct Snapshot {
  Slot slot = 0;
  Cell cell = 0;
};

struct Change {
  Slot slot = 0;
  Phase phase = Phase::term;  // In which it is made.
  bool plain = false;         // It was given with no phase.
  bool adds = false;          // Otherwise it assigns.
  bool foreseen = false;      // Its amount is known at service, and is worked out then.
  Node when = truth(true);
  Node amount = {};
  Cell cell = 0;  // Holds the amount, and the next is nonzero if `when` held.
  Place place = nowhere;
};

struct Condition {
  Node test;
  std::string source;
};

// A part of an invariant: `sum of weight * slot + offset >= 0` if it is linear, and else `test`.
struct Atom {
  Node test;
  bool linear = false;
  std::vector<std::pair<Slot, std::int64_t>> weights = {};
  Wide offset = 0;
};

// What an operation of one class does to an atom.
struct Stake {
  std::size_t atom = 0;
  bool touches = false;
  bool opaque = false;  // Its effect is not a sum.
  // If it is one, these are the changes that count, with their weights.
  std::vector<std::pair<std::size_t, std::int64_t>> changes = {};
  std::int64_t active_weight = 0;
};

// An invariant, or part of one, as ANDs and ORs of atoms.
struct Formula {
  Form form = Form::state;  // Or `both` or `either`.
  std::size_t index = 0;    // Of the atom or, within a class, of its stake.
  std::vector<Formula> parts = {};
};

struct Invariant {
  Node test;
  Formula formula = {};
};

struct Proof {
  std::size_t invariant = 0;
  Formula formula;
  bool early = false;  // Service itself changes something in it.
};

struct Superior {
  ClassIndex higher = 0;
  Among among = Among::requests;
  Node when;
  Place place = nowhere;
};

struct Ranking {
  Node rank;
  Among among = Among::requests;
  Node when;
};

struct Promise {
  Node condition;
  Holds holds = Holds::once;
  Place place = nowhere;
  bool uniform = false;  // The condition is the same for every request of the class.
};

struct ClassRules {
  std::shared_ptr<const ClassId> id;
  Place place = nowhere;
  std::vector<std::string> arguments;
  std::vector<std::string> cells;  // What each is, in words.
  std::array<std::vector<Snapshot>, moments> snapshots;
  std::vector<std::pair<Cell, Node>> noted_at_request;
  std::vector<Change> changes;
  bool changes_at_request = false;

  std::vector<ClassIndex> excluded;
  std::vector<ClassIndex> followers;
  std::vector<Condition> conditions;
  std::vector<Stake> stakes;
  std::vector<Proof> proofs;  // Of the invariants that it could break.
  bool uniform = true;        // All of its requests are enabled, or none.

  std::vector<Superior> superiors;
  std::vector<Ranking> rankings;
  std::vector<ClassIndex> queue;  // The classes with which it is first come, first served.
  Place queue_place = nowhere;
  std::vector<Promise> promises;
};

struct Sequence {
  Name name;
  std::vector<std::pair<ClassIndex, ClassIndex>> links;  // Later, and earlier.
  std::vector<ClassIndex> members;
};

struct Model {
  [[nodiscard]] Slot slot_of(ClassIndex of, Count count) const noexcept {
    return static_cast<Slot>(variables.size()) + 4 * of + static_cast<Slot>(count);
  }
  // For a slot that is a count.
  [[nodiscard]] ClassIndex class_of(Slot slot) const noexcept {
    return (slot - static_cast<Slot>(variables.size())) / 4;
  }
  [[nodiscard]] std::size_t slots() const noexcept { return variables.size() + 4 * classes.size(); }
  [[nodiscard]] const std::string& name_of(ClassIndex of) const noexcept {
    return classes[of].id->name;
  }

  std::uint64_t id = 0;
  Source source;
  std::string name;
  std::vector<StateVariable> variables = {};
  std::vector<ClassRules> classes = {};
  std::vector<Sequence> sequences = {};
  std::vector<Invariant> invariants = {};  // Split at each outermost AND.
  std::vector<Atom> atoms = {};
  // Of each slot: whether an expression of the specification's own reads it.
  std::vector<bool> read = {};
  std::size_t size = 0;            // In nodes.
  bool looks_at_requests = false;  // Some rule, other than fairness, depends on who is waiting.
};

// Works out the atoms, and each class's stakes and proofs. Throws SpecificationError.
void derive_conditions(Model& model);

// The faults that need no search. Those that a Synchronizer refuses, and the others.
[[nodiscard]] std::vector<Finding> find_contradictions(const Model& model);
[[nodiscard]] std::vector<Finding> find_unprotected_state(const Model& model);

// Among the priorities whose WHEN `applies`.
[[nodiscard]] std::optional<Finding> find_priority_cycle(
    const Model& model, const std::function<bool(const Node&)>& applies);

}  // namespace troupe::sysl::detail
