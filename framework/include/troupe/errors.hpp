#pragma once

#include <stdexcept>

namespace troupe {

// The base of the errors that Troupe reports about a running program.
class Error : public std::runtime_error {
 public:
  using runtime_error::runtime_error;
};

// The program broke a rule of the API. The message says which, and how to put it right.
class UsageError : public std::logic_error {
 public:
  using logic_error::logic_error;
};

// A store could not do what was asked, and nothing has changed.
class StorageError : public Error {
 public:
  using Error::Error;
};

// A store failed during a commit. The commit stands in memory, but whether it will be there after a
// restart is not known. The store takes no more writes.
class OutcomeUnknown : public Error {
 public:
  using Error::Error;
};

// An input is stale, or an output is held at its safe value: its driver has failed, or its scan has
// stalled, ended or been forced safe.
class SignalError : public Error {
 public:
  using Error::Error;
};

// The five exceptions below are in every exception tree, under the names given.

// "assertion_failed": a stage's assertion was false.
class AssertionFailed : public Error {
 public:
  using Error::Error;
};

// "timeout": a stage ran past its deadline, or a wait_until past its limit.
class Timeout : public Error {
 public:
  using Error::Error;
};

// "deadlock": players waited for each other. The message says who waited for what.
class Deadlock : public Error {
 public:
  using Error::Error;
};

// "stopped": a StopSwitch was tripped, or someone called Interaction::request_stop.
class Stopped : public Error {
 public:
  using Error::Error;
};

// "player_lost": a player's runtime was destroyed during the run.
class PlayerLost : public Error {
 public:
  using Error::Error;
};

}  // namespace troupe
