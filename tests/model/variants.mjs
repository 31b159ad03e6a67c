// Deliberately broken variants of the modules. Each replaces `from`, which must occur exactly once
// in the module of the configuration `config`, with `to`, and must then violate `breaks` there.

const tla = String.raw;

export const variants = [
  // What the module in the paper omits.
  {
    name: "resolution is not a step",
    config: "Handlers", breaks: "Deadlock",
    from: tla`\/ InRun /\ Decide`, to: tla`\/ FALSE`,
  },
  {
    name: "no step ends a role",
    config: "Handlers", breaks: "Deadlock",
    from: tla`\/ \E r \in Roles : EndRole(r)`, to: "",
  },
  {
    name: "a false assertion leads nowhere",
    config: "Handlers", breaks: "Deadlock",
    from: tla`\/ FailAssertion`, to: "",
  },

  // Entry and exit.
  {
    name: "entry ignores the guard",
    config: "Entry", breaks: "GuardHolds",
    from: tla`lane = "evaluating" /\ guard`, to: `lane = "evaluating"`,
  },
  {
    name: "a false guard is not tried again",
    config: "Entry", breaks: "NoLostWakeUp",
    from: `lane' = IF lane = "blocked" THEN "open" ELSE lane`, to: "lane' = lane",
  },
  {
    name: "a newcomer jumps the queue",
    config: "Entry", breaks: "FirstComeFirstServed",
    from: "Append(@, p)", to: tla`<<p>> \o @`,
  },
  {
    name: "a player leaves while the guard reads its object",
    config: "Entry", breaks: "CastStays",
    from: `IF InCast(p) THEN "held" ELSE "away"`, to: `"away"`,
  },
  {
    name: "the next run inherits the last one's handler",
    config: "Outside", breaks: "OneTrueOutcome",
    from: `!.verdict = "open", !.handler = "none",`, to: `!.verdict = "open",`,
  },

  // Raising and resolution.
  {
    name: "a waiting role is not interrupted",
    config: "Handlers", breaks: "Deadlock",
    from: `run.role[r] # "ended"`, to: `run.role[r] = "playing"`,
  },
  {
    name: "resolution does not wait for every role",
    config: "Handlers", breaks: "StagesDoNotOverlap",
    from: "IF fewer.performing > 0 THEN", to: tla`IF fewer.performing > 0 /\ ~m.interrupted THEN`,
  },
  {
    name: "combinations are ignored",
    config: "Handlers", breaks: "ResolutionIsExact",
    from: "IF nodes = Combination THEN", to: "IF FALSE THEN",
  },
  {
    name: "what is raised during resolution is left out",
    config: "Outside", breaks: "ResolutionIsExact",
    from: "IF m.stale THEN", to: "IF FALSE THEN",
  },
  {
    name: "resolution starts again for ever",
    config: "Entry", breaks: "Termination",
    from: `!.step = "resolve", !.stale = FALSE`, to: `!.step = "resolve"`,
  },
  {
    name: "a late stop is accepted",
    config: "Outside", breaks: "NoFaultIsLost",
    from: `Accepts(m) == m.verdict = "open"`, to: `Accepts(m) == m.step # "leave"`,
  },
  {
    name: "a false assertion is not raised",
    config: "Outside", breaks: "CommitIsEarned",
    from: `Asserted(Raise(machine, "assertion_failed"))`, to: "Asserted(machine)",
  },

  // Handling.
  {
    name: "a handler's exception is looked up in the body",
    config: "Outside", breaks: "NearestHandlerIsChosen",
    from: "Declared(m.stage, n)", to: `Declared("body", n)`,
  },
  {
    name: "the next run inherits used retries",
    config: "Outside", breaks: "NearestHandlerIsChosen",
    from: " !.used = NoRetries,", to: "",
  },
  {
    name: "one retry too many",
    config: "Outside", breaks: "RetriesAreBounded",
    from: "m.used[h] = Retries(h)", to: "m.used[h] > Retries(h)",
  },
  {
    name: "a handled stop does not prevent a retry",
    config: "Outside", breaks: "NoRetryAfterStop",
    from: tla`(m.stopped \/ m.used[h]`, to: "(m.used[h]",
  },
  {
    name: "a stop does not end the back-off",
    config: "Outside", breaks: "NoRetryAfterStop",
    from: "BackedOff(m) == IF m.interrupted", to: "BackedOff(m) == IF FALSE",
  },
  {
    name: "a player lost during a rollback goes unnoticed",
    config: "Outside", breaks: "NoStageAfterAbandonment",
    from: "RolledBack(m) == IF m.abandoned", to: "RolledBack(m) == IF FALSE",
  },

  // Undoing.
  {
    name: "compensations run oldest first",
    config: "Undo", breaks: "NewestFirst",
    from: "run.undo[Len(run.undo)]", to: "run.undo[1]",
  },
  {
    name: "a compensation that throws stops the rest",
    config: "Undo", breaks: "EveryCompensationRuns",
    from: "Len(run.undo) = 0", to: tla`(Len(run.undo) = 0 \/ run.undoThrew)`,
  },
  {
    name: "rollback_first is ignored",
    config: "Undo", breaks: "RollbackComesFirst",
    from: tla`ELSE IF h \in RollbackFirst THEN`, to: "ELSE IF FALSE THEN",
  },
  {
    name: "a compensation that throws is not reported",
    config: "Undo", breaks: "OneTrueOutcome",
    from: `IF succeeded THEN m.verdict ELSE "failed"`, to: "m.verdict",
  },

  // Stop switches.
  {
    name: "a run starts while a switch is tripped",
    config: "Switches", breaks: "NothingMovesAfterATrip",
    from: `guard\n  /\\ latch = {}`, to: "guard",
  },
  {
    name: "a stronger switch does not interrupt a weaker one's handler",
    config: "Switches", breaks: "NothingMovesAfterATrip",
    from: "s < m.tripped", to: "m.tripped = NoSwitch",
  },
  {
    name: "a trip is resolved like any other fault",
    config: "Switches", breaks: "ResolutionIsExact",
    from: `IF HasUnresolvedTrip(machine) THEN "stopped"`, to: `IF FALSE THEN "stopped"`,
  },
  {
    name: "an ordinary handler takes a trip",
    config: "Switches", breaks: "StrongestSwitchIsServed",
    from: "ELSE IF HasUnresolvedTrip(m) THEN HandlerOf", to: "ELSE IF FALSE THEN HandlerOf",
  },
  {
    name: "compensations are not deferred",
    config: "Switches", breaks: "UndoingWaitsForTheReset",
    from: tla`/\ Deferring \notin latch`, to: "",
  },
  {
    name: "a deferring switch's handler commits the run",
    config: "Switches", breaks: "DeferredRunIsUndone",
    from: "ELSE IF m.mustUndo THEN", to: "ELSE IF FALSE THEN",
  },

  // Choice.
  {
    name: "a pledged chooser pledges again",
    config: "Ring3", breaks: "AtMostOnePledge",
    from: tla`IsAsked(p, m) /\ IsFree(p)`, to: tla`IsAsked(p, m) /\ chooser[p] = "choosing"`,
  },
  {
    name: "a chooser is free again once its run starts",
    config: "Ring3", breaks: "PlaysAtMostOnce",
    from: tla`p \notin given[m]`, to: "~UnderWay(m)",
  },
  {
    name: "a pledged chooser waits instead of declining",
    config: "Ring3", breaks: "NoDeadlock",
    from: tla`\/ Decline(p, m)`, to: "",
  },
  {
    name: "a chooser postpones for a later offer too",
    config: "Ring3", breaks: "NoDeadlock",
    from: tla`m = Second(p) /\ UnderWay(First(p))`,
    to: tla`\E other \in Offers(p) \ {m} : UnderWay(other)`,
  },
  {
    name: "each meeting asks in its own order",
    config: "Ring3", breaks: "NoLivelock",
    from: tla`{earlier \in Cast(m) : earlier < p}`, to: tla`{m} \ {p}`,
  },
  {
    name: "a decliner never asks for a new round",
    config: "Ring4", breaks: "NoDeadlock",
    from: tla`\/ Recheck(p, m)`, to: "",
  },
  {
    name: "a chooser that plays keeps its other offer",
    config: "Ring4", breaks: "NoDeadlock",
    from: tla`\/ Drop(p, m)`, to: "",
  },
];
