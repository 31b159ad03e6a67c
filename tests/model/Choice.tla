------------------------------- MODULE Choice -------------------------------
\* Choosers in a ring, each in one call of play_any. Each offers to meet its right-hand neighbour,
\* and failing that its left-hand one. docs/model.md says what is left out.
\*
\* tla-checker substitutes arguments without renaming, so a name that an operator binds must not
\* occur free in an argument to it.
EXTENDS Naturals, FiniteSets

CONSTANTS
  N,        \* At least 3.
  Gathered  \* Whether the choosers have arrived in the order of their numbers, and are cast.

VARIABLES
  \* What a meeting's RunState keeps.
  queued,   \* The choosers in its two queues.
  phase,    \* "casting", "guards", "pledges", "declined" or "running".
  leader,   \* Who checks the guards next: the last to arrive, or the one that declined.
  given,    \* The choosers that have pledged in this round.
  \* What a chooser's OfferChoice keeps.
  chooser,  \* "away", "arriving", "choosing" or "chosen".
  pledge    \* The meeting that it holds itself pledged to, which may be out of date.

vars == <<queued, phase, leader, given, chooser, pledge>>

None == 0
Choosers == 1..N
Meetings == 1..N

\* A chooser's list. Meeting m is between chooser m and its right-hand neighbour.
First(p) == p
Second(p) == IF p = 1 THEN N ELSE p - 1
Offers(p) == {First(p), Second(p)}
Cast(m) == {m, (m % N) + 1}

Init ==
  /\ queued = [m \in Meetings |-> IF Gathered THEN Cast(m) ELSE {}]
  /\ phase = [m \in Meetings |-> IF Gathered THEN "guards" ELSE "casting"]
  /\ leader = [m \in Meetings |-> IF ~Gathered THEN None ELSE IF m = N THEN N ELSE m + 1]
  /\ given = [m \in Meetings |-> {}]
  /\ chooser = [p \in Choosers |-> IF Gathered THEN "choosing" ELSE "away"]
  /\ pledge = [p \in Choosers |-> None]

-----------------------------------------------------------------------------
\* A meeting, as in machine/entry.cpp and machine/choosers.cpp.

UnderWay(m) == phase[m] \in {"guards", "pledges"}

\* Every meeting asks in the order of the choosers' numbers.
IsAsked(p, m) ==
  /\ phase[m] = "pledges"
  /\ given[m] = {earlier \in Cast(m) : earlier < p}

IsToCheckGuards(p, m) == phase[m] = "guards" /\ leader[m] = p

EndRound(m, next, watcher) ==
  /\ phase' = [phase EXCEPT ![m] = next]
  /\ leader' = [leader EXCEPT ![m] = watcher]
  /\ given' = [given EXCEPT ![m] = {}]

FormCast(m) ==
  /\ phase[m] = "casting" /\ queued[m] = Cast(m)
  /\ phase' = [phase EXCEPT ![m] = "guards"]
  /\ UNCHANGED <<queued, leader, given, chooser, pledge>>

Start(m) ==
  /\ phase[m] = "pledges" /\ given[m] = Cast(m)
  /\ phase' = [phase EXCEPT ![m] = "running"]
  /\ queued' = [queued EXCEPT ![m] = {}]
  /\ UNCHANGED <<leader, given, chooser, pledge>>

-----------------------------------------------------------------------------
\* A chooser, as in choice.cpp and offer_entry.cpp.

\* It joins every queue, in the order of its list, before it answers anything.
Enrol(p, m, before, after) ==
  /\ chooser[p] = before
  /\ chooser' = [chooser EXCEPT ![p] = after]
  /\ queued' = [queued EXCEPT ![m] = @ \cup {p}]
  /\ leader' = [leader EXCEPT ![m] = IF queued[m] = {} THEN None ELSE p]
  /\ UNCHANGED <<phase, given, pledge>>

IsFree(p) == chooser[p] = "choosing" /\ pledge[p] = None
IsPledgedElsewhere(p, m) == chooser[p] = "choosing" /\ pledge[p] \notin {None, m}

CheckGuards(p, m) ==
  /\ IsToCheckGuards(p, m) /\ IsFree(p)
  /\ phase' = [phase EXCEPT ![m] = "pledges"]
  /\ leader' = [leader EXCEPT ![m] = None]
  /\ UNCHANGED <<queued, given, chooser, pledge>>

Postpones(p, m) == m = Second(p) /\ UnderWay(First(p))

Pledge(p, m) ==
  /\ IsAsked(p, m) /\ IsFree(p)
  /\ given' = [given EXCEPT ![m] = @ \cup {p}]
  /\ pledge' = [pledge EXCEPT ![p] = m]
  /\ UNCHANGED <<queued, phase, leader, chooser>>

\* A pledged chooser checks no guard either.
Decline(p, m) ==
  /\ IsPledgedElsewhere(p, m)
  /\ (IsAsked(p, m) \/ IsToCheckGuards(p, m))
  /\ EndRound(m, "declined", p)
  /\ UNCHANGED <<queued, chooser, pledge>>

Recheck(p, m) ==
  /\ phase[m] = "declined" /\ leader[m] = p /\ IsFree(p)
  /\ phase' = [phase EXCEPT ![m] = "guards"]
  /\ UNCHANGED <<queued, leader, given, chooser, pledge>>

\* It learns what has become of its pledge only when it next looks at that offer.
SeeRoundEnd(p, m) ==
  /\ pledge[p] = m /\ p \notin given[m]
  /\ pledge' = [pledge EXCEPT ![p] = None]
  /\ UNCHANGED <<queued, phase, leader, given, chooser>>

SeeStart(p, m) ==
  /\ pledge[p] = m /\ phase[m] = "running"
  /\ chooser' = [chooser EXCEPT ![p] = "chosen"]
  /\ pledge' = [pledge EXCEPT ![p] = None]
  /\ UNCHANGED <<queued, phase, leader, given>>

Drop(p, m) ==
  /\ chooser[p] = "chosen" /\ p \in queued[m]
  /\ queued' = [queued EXCEPT ![m] = @ \ {p}]
  /\ EndRound(m, "casting", None)
  /\ UNCHANGED <<chooser, pledge>>

-----------------------------------------------------------------------------

ChooserStep(p) ==
  \/ Enrol(p, First(p), "away", "arriving")
  \/ Enrol(p, Second(p), "arriving", "choosing")
  \/ \E m \in Offers(p) :
       \/ CheckGuards(p, m)
       \/ ~Postpones(p, m) /\ Pledge(p, m)
       \/ Decline(p, m)
       \/ Recheck(p, m)
       \/ SeeRoundEnd(p, m)
       \/ SeeStart(p, m)
       \/ Drop(p, m)

MeetingStep(m) == FormCast(m) \/ Start(m)

\* The steps that must be taken in the end.
Progress == (\E c \in Choosers : ChooserStep(c)) \/ (\E k \in Meetings : MeetingStep(k))

\* A real chooser may miss a round that begins just after it has looked, and it waits only for so
\* many rounds. So it may stop postponing at any step, but nothing may rely on that.
StopPostponing == \E c \in Choosers : (Postpones(c, Second(c)) /\ Pledge(c, Second(c)))

Next == Progress \/ StopPostponing

Spec ==
  /\ Init /\ [][Next]_vars
  /\ \A c \in Choosers : WF_vars(ChooserStep(c))
  /\ \A k \in Meetings : WF_vars(MeetingStep(k))

-----------------------------------------------------------------------------
\* Properties.

Played(p) == {run \in Offers(p) : phase[run] = "running"}

NoMeetingIsLeft == \A k \in Meetings : \E c \in Cast(k) : Played(c) # {}

PlaysAtMostOnce == \A c \in Choosers : Cardinality(Played(c)) <= 1

AtMostOnePledge == \A c \in Choosers : Cardinality({k \in Offers(c) : c \in given[k]}) <= 1

NoDeadlock == NoMeetingIsLeft \/ ENABLED Progress

NoLivelock == <>NoMeetingIsLeft
=============================================================================
