---------------------------- MODULE Interaction ----------------------------
\* One key of one Troupe interaction: entry, a chain of stages, exit, and the runs that follow.
\* docs/model.md says what is left out.
\*
\* tla-checker substitutes arguments without renaming, so a name that an operator binds must not
\* occur free in an argument to it.
EXTENDS Naturals, Sequences, FiniteSets

CONSTANTS
  RoleCount,
  PlayerCount,  \* Those beyond RoleCount compete for the same roles.
  Unsteady,     \* Whether players withdraw, the guard changes and casts are rejected.
  Handlers,     \* The handlers of the plan below that are installed.
  Faults,       \* What a role may throw.
  Outside,      \* What may be raised from outside, at any step.
  MaxOutside,   \* How many of those one run meets.
  MaxUndo,      \* How many compensations a run holds at a time.
  MaxRetries,   \* Of the handler "again".
  Switches      \* Of 1, which is the stronger and defers compensations, and 2.

VARIABLES
  lane,      \* "open", "evaluating", "cancelled", "blocked" or "running".
  queue,     \* The waiting players of each role.
  cast,      \* The player of each role, while the guard is evaluated and during the run.
  player,    \* Where each player is, or the outcome that it is about to leave with.
  guard,     \* What the guard would return now.
  latch,     \* The stop switches that are tripped.
  machine,   \* The fields of the class Protocol.
  run,       \* What the class RunState keeps around it.
  \* The rest is history, which the properties judge the protocol by. Only the bounds on the
  \* environment read it.
  ahead,     \* For each player, who came earlier for its role and is still waiting.
  deserved,  \* For each leaving player, the outcome that the events of its run call for.
  past,      \* What has happened in this run.
  choice     \* The resolution that the last step acted on, as a set of at most one.

vars == <<lane, queue, cast, player, guard, latch, machine, run, ahead, deserved, past, choice>>

Roles == 1..RoleCount
Players == 1..PlayerCount
RoleOf(p) == ((p - 1) % RoleCount) + 1
Outcomes == {"normal", "recovered", "aborted", "failed"}

-----------------------------------------------------------------------------
\* The plan: an exception tree with one combination, and handlers that have handlers.

Nodes == {"universal", "device", "jam", "slip", "timeout", "blank_lost", "assertion_failed",
          "stopped", "player_lost"}

Parent(n) ==
  IF n = "universal" THEN "none"
  ELSE IF n \in {"jam", "slip", "timeout"} THEN "device"
  ELSE "universal"

Combination == {"jam", "slip"}
Combined == "blank_lost"

Declared(stage, n) ==
  CASE stage = "body" /\ n = "jam" -> "again"
    [] stage = "body" /\ n = "blank_lost" -> "reset"
    [] stage = "body" /\ n = "universal" -> "repair"
    [] stage = "repair" /\ n = "device" -> "nudge"
    [] stage = "repair" /\ n = "assertion_failed" -> "scrap"
    [] OTHER -> "none"

Stages == {"body", "again", "reset", "repair", "nudge", "scrap", "cut", "brake"}
Retrying == {"again", "nudge"}
RollbackFirst == {"again", "reset", "scrap"}
Retries(h) == IF h = "again" THEN MaxRetries ELSE 1
NoRetries == [h \in Retrying |-> 0]

NoSwitch == 3
Deferring == 1
HandlerOf(s) == IF s = 1 THEN "cut" ELSE "brake"

RECURSIVE Lineage(_)
Lineage(n) == IF n = "none" THEN {} ELSE {n} \cup Lineage(Parent(n))

RECURSIVE Climb(_, _)
Climb(n, nodes) == IF \A e \in nodes : n \in Lineage(e) THEN n ELSE Climb(Parent(n), nodes)

Resolution(nodes) ==
  IF nodes = Combination THEN Combined ELSE Climb(CHOOSE n \in nodes : TRUE, nodes)

-----------------------------------------------------------------------------
\* The state machine: an operator for each member function of Protocol, from state to state.

NewMachine ==
  [step |-> "leave", verdict |-> "normal", stage |-> "body", handler |-> "none",
   performing |-> 0, used |-> NoRetries, interrupted |-> FALSE, stale |-> FALSE,
   stopped |-> FALSE, abandoned |-> FALSE, tripped |-> NoSwitch, served |-> NoSwitch,
   mustUndo |-> FALSE]

Perform(m, stage) == [m EXCEPT !.step = "perform", !.stage = stage, !.performing = RoleCount]

\* "stale" is raised_while_resolving_, which is only read in this step and so only set in it.
Resolve(m) == [m EXCEPT !.step = "resolve", !.stale = FALSE]

Spent(m, h) == h \in Retrying /\ (m.stopped \/ m.used[h] = Retries(h))

RECURSIVE FindHandler(_, _)
FindHandler(m, n) ==
  IF n = "none" THEN "none"
  ELSE LET h == Declared(m.stage, n)
       IN IF h \in Handlers /\ ~Spent(m, h) THEN h ELSE FindHandler(m, Parent(n))

Begin(m) ==
  Perform([m EXCEPT !.verdict = "open", !.handler = "none", !.used = NoRetries,
                    !.interrupted = FALSE, !.stopped = FALSE, !.abandoned = FALSE,
                    !.tripped = NoSwitch, !.served = NoSwitch, !.mustUndo = FALSE], "body")

Accepts(m) == m.verdict = "open"

Raise(m, n) ==
  [m EXCEPT !.interrupted = TRUE,
            !.stale = (m.step = "resolve"),
            !.stopped = (m.stopped \/ n = "stopped"),
            !.abandoned = (m.abandoned \/ n = "player_lost")]

Heeds(m, s) == Accepts(m) /\ s < m.tripped

Tripped(m, s) == Raise([m EXCEPT !.tripped = s, !.mustUndo = (@ \/ s = Deferring)], "stopped")

HasUnresolvedTrip(m) == m.tripped < m.served

GiveUp(m) == [m EXCEPT !.step = "compensate", !.verdict = "aborted"]

RoleStopped(m) ==
  LET fewer == [m EXCEPT !.performing = m.performing - 1]
  IN IF fewer.performing > 0 THEN fewer
     ELSE IF m.interrupted THEN Resolve(fewer)
     ELSE IF m.mustUndo THEN GiveUp(fewer)
     ELSE [fewer EXCEPT !.step = "check_assertion"]

Asserted(m) ==
  IF m.interrupted THEN Resolve(m)
  ELSE IF m.stage \in Retrying
  THEN [m EXCEPT !.step = "back_off", !.stage = "body", !.used[m.stage] = @ + 1]
  ELSE [m EXCEPT !.step = "commit",
                 !.verdict = IF m.handler = "none" THEN "normal" ELSE "recovered"]

Resolved(m, n) ==
  IF m.stale THEN Resolve(m)
  ELSE IF m.verdict = "failed" THEN [m EXCEPT !.interrupted = FALSE, !.step = "abort"]
  ELSE LET h == IF m.abandoned THEN "none"
                ELSE IF HasUnresolvedTrip(m) THEN HandlerOf(m.tripped)
                ELSE FindHandler(m, n)
           calm == [m EXCEPT !.interrupted = FALSE, !.handler = h, !.served = m.tripped]
       IN IF h = "none" THEN GiveUp(calm)
          ELSE IF h \in RollbackFirst THEN [calm EXCEPT !.step = "compensate"]
          ELSE Perform(calm, h)

Compensated(m, succeeded) ==
  LET verdict == IF succeeded THEN m.verdict ELSE "failed"
  IN IF ~succeeded /\ m.interrupted THEN Resolve([m EXCEPT !.verdict = verdict])
     ELSE [m EXCEPT !.verdict = verdict, !.step = IF verdict = "open" THEN "roll_back" ELSE "abort"]

RolledBack(m) == IF m.abandoned \/ HasUnresolvedTrip(m) THEN Resolve(m) ELSE Perform(m, m.handler)

BackedOff(m) == IF m.interrupted THEN Resolve(m) ELSE Perform(m, "body")

Ended(m) == [m EXCEPT !.step = "leave"]

-----------------------------------------------------------------------------
\* Entry and exit, as in machine/entry.cpp.

NoCast == [r \in Roles |-> 0]
InCast(p) == cast[RoleOf(p)] = p
Without(items, gone) == SelectSeq(items, LAMBDA item : item \notin gone)

NewRun ==
  [role |-> [r \in Roles |-> "ended"], raised |-> {}, resolving |-> {}, collected |-> FALSE,
   assertion |-> "unknown", undo |-> <<>>, undoThrew |-> FALSE, written |-> FALSE]

NewPast ==
  [pending |-> {},        \* Raised, and not yet part of a resolution that was acted on.
   outside |-> {},        \* Accepted from outside.
   faulted |-> FALSE,     \* Whether anything has been raised.
   met |-> FALSE,         \* Whether the latest stage has met its assertion.
   owed |-> {},           \* Compensations that have not run, numbered from the oldest.
   broken |-> FALSE,      \* Whether a compensation has thrown.
   retries |-> NoRetries,
   trips |-> {},          \* The switches that have tripped.
   due |-> {},            \* Those whose handler has yet to be chosen.
   undidOpen |-> FALSE,   \* Whether a compensation has run while the deferring switch was tripped.
   deferred |-> FALSE,    \* Whether that switch has tripped before the verdict.
   began |-> {}]          \* What was already so when the latest stage began.

Init ==
  /\ lane = "open"
  /\ queue = [r \in Roles |-> <<>>]
  /\ cast = NoCast
  /\ player = [p \in Players |-> "away"]
  /\ guard = TRUE
  /\ latch = {}
  /\ machine = NewMachine
  /\ run = NewRun
  /\ ahead = [p \in Players |-> {}]
  /\ deserved = [p \in Players |-> "none"]
  /\ past = NewPast
  /\ choice = {}

Dequeue(gone) ==
  /\ queue' = [r \in Roles |-> Without(queue[r], gone)]
  /\ ahead' = [q \in Players |-> IF q \in gone THEN {} ELSE ahead[q] \ gone]

Enrol(p) ==
  /\ player[p] = "away"
  /\ player' = [player EXCEPT ![p] = "queued"]
  /\ queue' = [queue EXCEPT ![RoleOf(p)] = Append(@, p)]
  /\ ahead' = [ahead EXCEPT ![p] = {q \in Players : player[q] = "queued" /\ RoleOf(q) = RoleOf(p)}]
  /\ UNCHANGED <<lane, cast, guard, machine, run, deserved, past>>

\* A deadline or an interruption. If the guard may be reading this player's object, the
\* evaluation is cancelled and the player is held until it returns.
Withdraw(p) ==
  /\ Unsteady
  /\ player[p] = "queued"
  /\ Dequeue({p})
  /\ player' = [player EXCEPT ![p] = IF InCast(p) THEN "held" ELSE "away"]
  /\ lane' = IF InCast(p) THEN "cancelled"
             ELSE IF lane = "blocked" /\ Head(queue[RoleOf(p)]) = p THEN "open"
             ELSE lane
  /\ UNCHANGED <<cast, guard, machine, run, deserved, past>>

\* An outsider writes what the guard reads. It cannot during a run, which holds the read locks.
ChangeGuard ==
  /\ Unsteady
  /\ lane # "running"
  /\ guard' = ~guard
  /\ lane' = IF lane = "blocked" THEN "open" ELSE lane
  /\ UNCHANGED <<queue, cast, player, machine, run, ahead, deserved, past>>

Evaluate ==
  /\ lane = "open"
  /\ \A r \in Roles : Len(queue[r]) > 0
  /\ lane' = "evaluating"
  /\ cast' = [r \in Roles |-> Head(queue[r])]
  /\ UNCHANGED <<queue, player, guard, machine, run, ahead, deserved, past>>

Release ==
  /\ lane = "cancelled"
  /\ lane' = "open"
  /\ cast' = NoCast
  /\ player' = [p \in Players |-> IF player[p] = "held" THEN "away" ELSE player[p]]
  /\ UNCHANGED <<queue, guard, machine, run, ahead, deserved, past>>

Block ==
  /\ lane = "evaluating" /\ ~guard
  /\ lane' = "blocked"
  /\ cast' = NoCast
  /\ UNCHANGED <<queue, player, guard, machine, run, ahead, deserved, past>>

\* A false precondition, or a guard that throws.
Reject ==
  /\ Unsteady
  /\ lane = "evaluating"
  /\ lane' = "open"
  /\ cast' = NoCast
  /\ Dequeue({cast[r] : r \in Roles})
  /\ player' = [p \in Players |-> IF InCast(p) THEN "away" ELSE player[p]]
  /\ UNCHANGED <<guard, machine, run, deserved, past>>

Admit ==
  /\ lane = "evaluating" /\ guard
  /\ latch = {}
  /\ lane' = "running"
  /\ Dequeue({cast[r] : r \in Roles})
  /\ player' = [p \in Players |-> IF InCast(p) THEN "seated" ELSE player[p]]
  /\ machine' = Begin(machine)
  /\ run' = [run EXCEPT !.role = [r \in Roles |-> "playing"]]
  /\ UNCHANGED <<cast, guard, deserved, past>>

Deserved ==
  IF past.broken THEN "failed"
  ELSE IF machine.step # "commit" THEN "aborted"
  ELSE IF past.faulted THEN "recovered"
  ELSE "normal"

\* Commits or aborts the transaction. The machine is kept for the next run, as the real one is.
End ==
  /\ machine.step \in {"commit", "abort"}
  /\ machine' = Ended(machine)
  /\ player' = [p \in Players |-> IF InCast(p) THEN machine.verdict ELSE player[p]]
  /\ deserved' = [p \in Players |-> IF InCast(p) THEN Deserved ELSE deserved[p]]
  /\ lane' = "open"
  /\ cast' = NoCast
  /\ run' = NewRun
  /\ past' = NewPast
  /\ UNCHANGED <<queue, guard, ahead>>

Leave(p) ==
  /\ player[p] \in Outcomes
  /\ player' = [player EXCEPT ![p] = "away"]
  /\ deserved' = [deserved EXCEPT ![p] = "none"]
  /\ UNCHANGED <<lane, queue, cast, guard, machine, run, ahead, past>>

-----------------------------------------------------------------------------
\* The run, as in machine/stages.cpp. These steps change only machine, run and past.

Noted(h, n) == [h EXCEPT !.pending = @ \cup {n}, !.faulted = TRUE]

\* Takes the machine's next state, and starts every role if that begins a stage.
Advance(m, r, h) ==
  /\ machine' = m
  /\ run' = IF m.step = "perform" THEN [r EXCEPT !.role = [i \in Roles |-> "playing"]] ELSE r
  /\ past' = IF m.step = "perform"
             THEN [h EXCEPT !.met = FALSE,
                            !.began = (h.outside \ {"timeout"})
                                      \cup (IF r.written THEN {"written"} ELSE {})]
             ELSE h

\* A role registers a compensation and writes to a shared object.
Work ==
  /\ \E r \in Roles : run.role[r] = "playing"
  /\ Len(run.undo) < MaxUndo
  /\ run' = [run EXCEPT !.undo = Append(@, Len(run.undo) + 1), !.written = TRUE]
  /\ past' = [past EXCEPT !.owed = @ \cup {Len(run.undo) + 1}]
  /\ UNCHANGED machine

\* Waits for a message that a role which has already stopped will never send.
Starve(r) ==
  /\ run.role[r] = "playing"
  /\ run.raised # {}
  /\ \E other \in Roles : run.role[other] = "ended"
  /\ run' = [run EXCEPT !.role[r] = "waiting"]
  /\ UNCHANGED <<machine, past>>

\* A role may finish or throw although it is interrupted: it need not reach a checkpoint first.
Finish(r) ==
  /\ run.role[r] = "playing"
  /\ machine' = RoleStopped(machine)
  /\ run' = [run EXCEPT !.role[r] = "ended"]
  /\ UNCHANGED past

Throw(r, n) ==
  /\ run.role[r] = "playing"
  /\ machine' = RoleStopped(Raise(machine, n))
  /\ run' = [run EXCEPT !.role[r] = "ended", !.raised = @ \cup {n}]
  /\ past' = Noted(past, n)

Interrupt(r) ==
  /\ run.role[r] # "ended"
  /\ machine.interrupted
  /\ machine' = RoleStopped(machine)
  /\ run' = [run EXCEPT !.role[r] = "ended"]
  /\ UNCHANGED past

EndRole(r) == Finish(r) \/ Interrupt(r) \/ (\E n \in Faults : Throw(r, n))

\* A request that the machine refuses changes nothing, so it is a stuttering step.
RaiseFromOutside(n) ==
  /\ Accepts(machine)
  /\ n \notin past.outside
  /\ Cardinality(past.outside) < MaxOutside
  /\ machine' = Raise(machine, n)
  /\ run' = [run EXCEPT !.raised = @ \cup {n}]
  /\ past' = [Noted(past, n) EXCEPT !.outside = @ \cup {n}]

\* The assertion and the resolver run without the lock, so each takes two steps.
TestAssertion(result) ==
  /\ machine.step = "check_assertion"
  /\ run.assertion = "unknown"
  /\ run' = [run EXCEPT !.assertion = result]
  /\ past' = IF result = "true" THEN [past EXCEPT !.met = TRUE] ELSE Noted(past, "assertion_failed")
  /\ UNCHANGED machine

PassAssertion ==
  /\ run.assertion = "true"
  /\ Advance(Asserted(machine), [run EXCEPT !.assertion = "unknown"], past)

FailAssertion ==
  /\ run.assertion = "false"
  /\ Advance(Asserted(Raise(machine, "assertion_failed")),
             [run EXCEPT !.assertion = "unknown", !.raised = @ \cup {"assertion_failed"}], past)

Collect ==
  /\ machine.step = "resolve"
  /\ ~run.collected
  /\ run' = [run EXCEPT !.resolving = @ \cup run.raised, !.raised = {}, !.collected = TRUE]
  /\ UNCHANGED <<machine, past>>

Decide ==
  /\ run.collected
  /\ LET n == IF HasUnresolvedTrip(machine) THEN "stopped" ELSE Resolution(run.resolving)
         m == Resolved(machine, n)
     IN IF m.step = "resolve"
        THEN /\ Advance(m, [run EXCEPT !.collected = FALSE], past)
             /\ choice' = {}
        ELSE /\ Advance(m, [run EXCEPT !.collected = FALSE, !.resolving = {}],
                        [past EXCEPT !.pending = {}, !.due = {}])
             /\ choice' = {[faults |-> past.pending, node |-> n, stage |-> machine.stage,
                            trips |-> past.due]}

Compensate(throws) ==
  /\ machine.step = "compensate"
  /\ Len(run.undo) > 0
  /\ Deferring \notin latch
  /\ LET next == run.undo[Len(run.undo)]
     IN /\ run' = [run EXCEPT !.undo = Without(run.undo, {next}), !.undoThrew = (@ \/ throws)]
        /\ past' = [past EXCEPT !.owed = @ \ {next}, !.broken = (@ \/ throws),
                                !.undidOpen = (@ \/ Deferring \in latch)]
  /\ UNCHANGED machine

\* A rollback that is deferred gives way to the switch's handler.
PutOff ==
  /\ machine.step = "compensate"
  /\ Len(run.undo) > 0
  /\ Accepts(machine) /\ HasUnresolvedTrip(machine) /\ machine.mustUndo
  /\ Advance(Resolve(machine), run, past)

EndCompensation ==
  /\ machine.step = "compensate"
  /\ Len(run.undo) = 0
  /\ Advance(Compensated(machine, ~run.undoThrew), run, past)

RollBack ==
  /\ machine.step = "roll_back"
  /\ Advance(RolledBack(machine), [run EXCEPT !.written = FALSE], past)

BackOff ==
  /\ machine.step = "back_off"
  /\ Advance(BackedOff(machine), run, [past EXCEPT !.retries[machine.handler] = @ + 1])

-----------------------------------------------------------------------------
\* The switches, as in run_switches.cpp. Each trips once in a run, so that the run can end.

Trip(s) ==
  /\ s \notin latch /\ s \notin past.trips
  /\ latch' = latch \cup {s}
  /\ IF lane = "running" /\ Heeds(machine, s)
     THEN /\ machine' = Tripped(machine, s)
          /\ run' = [run EXCEPT !.raised = @ \cup {"stopped"}]
          /\ past' = [Noted(past, "stopped") EXCEPT !.trips = @ \cup {s}, !.due = @ \cup {s},
                        !.outside = @ \cup {"stopped"}, !.deferred = (@ \/ s = Deferring)]
     ELSE /\ past' = IF lane = "running" THEN [past EXCEPT !.trips = @ \cup {s}] ELSE past
          /\ UNCHANGED <<machine, run>>
  /\ choice' = {}
  /\ UNCHANGED <<lane, queue, cast, player, guard, ahead, deserved>>

Reset(s) ==
  /\ s \in latch
  /\ latch' = latch \ {s}
  /\ choice' = {}
  /\ UNCHANGED <<lane, queue, cast, player, guard, machine, run, ahead, deserved, past>>

-----------------------------------------------------------------------------

InRun == lane = "running" /\ UNCHANGED <<lane, queue, cast, player, guard, ahead, deserved>>

\* Everything that a run does by itself.
OwnStep ==
  \/ InRun /\ Decide
  \/ /\ InRun
     /\ choice' = {}
     /\ \/ Work
        \/ \E r \in Roles : Starve(r)
        \/ \E r \in Roles : EndRole(r)
        \/ \E result \in {"true", "false"} : TestAssertion(result)
        \/ PassAssertion
        \/ FailAssertion
        \/ Collect
        \/ \E throws \in BOOLEAN : Compensate(throws)
        \/ PutOff
        \/ EndCompensation
        \/ RollBack
        \/ BackOff
  \/ End /\ choice' = {}

Progress == (OwnStep /\ UNCHANGED latch) \/ (\E s \in Switches : Reset(s))

Next ==
  \/ Progress
  \/ \E s \in Switches : Trip(s)
  \/ /\ choice' = {}
     /\ UNCHANGED latch
     /\ \/ \E p \in Players : (Enrol(p) \/ Withdraw(p) \/ Leave(p))
        \/ ChangeGuard \/ Evaluate \/ Release \/ Block \/ Reject \/ Admit
        \/ \E n \in Outside : (InRun /\ RaiseFromOutside(n))

Spec == Init /\ [][Next]_vars /\ WF_vars(Progress)

-----------------------------------------------------------------------------
\* Properties.

GuardHolds == (lane = "running") => guard

NoLostWakeUp == (lane = "blocked") => ~guard

FirstComeFirstServed == (lane = "evaluating") => (\A r \in Roles : ahead[cast[r]] = {})

CastStays ==
  /\ (lane = "running") => (\A r \in Roles : player[cast[r]] = "seated")
  /\ (lane \in {"evaluating", "cancelled"})
       => (\A r \in Roles : player[cast[r]] \in {"queued", "held"})

StagesDoNotOverlap == (machine.step # "perform") => (\A r \in Roles : run.role[r] = "ended")

Covers(n, faults) == \A e \in faults : n \in Lineage(e)

ResolutionIsExact ==
  \A c \in choice :
    IF c.trips # {} THEN c.node = "stopped"
    ELSE IF c.faults = Combination THEN c.node = Combined
    ELSE Covers(c.node, c.faults) /\ (\A n \in Nodes : (Parent(n) = c.node) => ~Covers(n, c.faults))

Eligible(h) ==
  /\ h \in Handlers
  /\ "player_lost" \notin past.outside
  /\ (h \in Retrying) => ("stopped" \notin past.outside /\ past.retries[h] < Retries(h))

NearestHandlerIsChosen ==
  \A c \in choice :
    LET handled == {n \in Lineage(c.node) : Eligible(Declared(c.stage, n))}
    IN IF past.broken THEN machine.step = "abort"
       ELSE IF c.trips # {} THEN TRUE
       ELSE IF handled = {} THEN machine.handler = "none"
       ELSE \E n \in handled :
              (handled \subseteq Lineage(n) /\ machine.handler = Declared(c.stage, n))

CommitIsEarned == (machine.step = "commit") => (past.met /\ machine.stage \notin Retrying)

NoFaultIsLost == (machine.step \in {"commit", "abort"}) => (past.pending = {})

NewestFirst == past.owed = 1..Cardinality(past.owed)

EveryCompensationRuns == (machine.step \in {"roll_back", "abort"}) => (past.owed = {})

RollbackComesFirst ==
  (machine.step = "perform" /\ machine.stage \in RollbackFirst)
    => ("written" \notin past.began /\ ~past.broken)

RetriesAreBounded == \A h \in Retrying : past.retries[h] <= Retries(h)

NoRetryAfterStop ==
  (machine.step = "perform" /\ machine.stage = "body") => ("stopped" \notin past.began)

NoStageAfterAbandonment == "player_lost" \notin past.began

StrongestSwitchIsServed ==
  \A c \in choice :
    (c.trips # {} /\ ~past.broken /\ "player_lost" \notin past.outside)
      => (\E s \in c.trips : (machine.handler = HandlerOf(s) /\ \A t \in c.trips : s <= t))

\* A role passes its checkpoints only in a stage that is not interrupted.
NothingMovesAfterATrip ==
  (machine.step = "perform" /\ ~machine.interrupted)
    => (\A s \in latch : \E t \in Switches : (t <= s /\ machine.stage = HandlerOf(t)))

UndoingWaitsForTheReset == ~past.undidOpen

DeferredRunIsUndone == (machine.step = "commit") => ~past.deferred

OneTrueOutcome ==
  \A p \in Players : (player[p] \in Outcomes \/ deserved[p] # "none") => (player[p] = deserved[p])

Termination == (lane = "running") ~> (lane # "running")
=============================================================================
