#pragma once

#include <cstddef>
#include <iosfwd>
#include <memory>
#include <string>

#include "troupe/observer.hpp"

namespace troupe {

// Writes every event to a file, as JSON Lines. The writing is done on a thread of its own. If the
// disk falls 64 MiB behind, recording stops rather than delay a player.
class TraceWriter final : public Observer {
 public:
  // Replaces the file. Throws Error if it cannot be opened.
  explicit TraceWriter(const std::string& path);
  // Closes it, and logs what `close` would throw.
  ~TraceWriter() override;
  TraceWriter(const TraceWriter&) = delete;
  TraceWriter& operator=(const TraceWriter&) = delete;

  void on_event(const Event& event) noexcept override;

  // Writes what is left, blocking the calling thread. Throws Error if any of the trace was lost.
  void close();

 private:
  class File;
  std::unique_ptr<File> file_;
};

// Keeps the newest `capacity` events, with the first 256 bytes of each key, player and detail.
class FlightRecorder final : public Observer {
 public:
  // Throws UsageError if `capacity` is 0.
  explicit FlightRecorder(std::size_t capacity = 10'000);
  ~FlightRecorder() override;
  FlightRecorder(const FlightRecorder&) = delete;
  FlightRecorder& operator=(const FlightRecorder&) = delete;

  void on_event(const Event& event) noexcept override;

  // Writes them as a trace, oldest first. Recording goes on, and waits neither for `out` nor for
  // the whole copy, so the oldest may be overwritten first and left out.
  void dump(std::ostream& out) const;

 private:
  struct Ring;
  std::unique_ptr<Ring> ring_;
};

}  // namespace troupe
