// Records real runs, doctors their traces, and expects the monitor to name the rule that is broken.

#include <sstream>

#include "support/captured_log.hpp"
#include "support/handover.hpp"

namespace {

using namespace support;

class Doctor {
 public:
  explicit Doctor(const Program& program, std::size_t capacity = 1000) {
    const auto recorder = std::make_shared<troupe::FlightRecorder>(capacity);
    const CapturedLog quiet;
    static_cast<void>(troupe::testing::explore(
        [&] {
          const troupe::Observation observation{recorder};
          program();
        },
        {.replay = "v1"}));
    std::stringstream text;
    recorder->dump(text);
    for (std::string line; std::getline(text, line);) lines_.push_back(line);
  }
  explicit Doctor(const troupe::Definition& definition)
      : Doctor{[&] { play_both(definition.build()); }} {}

  // These take the first line that has `text`, or a later one.
  Doctor& drop(const std::string& text, int skip = 0) {
    return lines_.erase(find(text, skip)), *this;
  }
  Doctor& repeat(const std::string& text, int skip = 0) { return copy(text, text, skip, skip); }
  Doctor& change(const std::string& text, const std::string& from, const std::string& to,
                 int skip = 0) {
    std::string& line = *find(text, skip);
    line.replace(line.find(from), from.size(), to);
    return *this;
  }
  Doctor& copy(const std::string& text, const std::string& before, int skip = 0,
               int skip_before = 0) {
    lines_.insert(find(before, skip_before), std::string{*find(text, skip)});
    return *this;
  }
  Doctor& stop_at(const std::string& text) {
    return lines_.erase(find(text, 0), lines_.end() - 1), *this;
  }

  // "kept", or the party and the rule.
  [[nodiscard]] std::string verdict() const {
    std::string text;
    for (const std::string& line : lines_) text += line + "\n";
    std::optional<troupe::testing::ProtocolMonitor> monitor;
    const auto info = troupe::testing::read_trace(
        text, "trace", [&](const troupe::Event& event, const auto& so_far) {
          if (!monitor) monitor.emplace(so_far.partial);
          monitor->on_event(event);
        });
    if (monitor && info.complete) monitor->finish();
    const auto breach = monitor ? monitor->breach() : std::nullopt;
    return breach ? breach->culprit + ": " + breach->rule : "kept";
  }

  void expect(const std::string& start) const {
    EXPECT_THAT(verdict(), testing::StartsWith(start));
  }

 private:
  std::vector<std::string>::iterator find(const std::string& text, int skip) {
    const auto found = std::ranges::find_if(lines_, [&](const std::string& line) {
      return line.find('"' + text + '"') != std::string::npos &&
             (text == "outline" || line.starts_with(R"({"event")")) && skip-- == 0;
    });
    if (found == lines_.end()) throw std::logic_error{"no line has " + text};
    return found;
  }

  std::vector<std::string> lines_;
};

template <class Exception>
void undoable_fault(Act& act) {
  act.on_undo([] {});
  act.on_undo([] {});
  throw Exception{};
}

Doctor normal() { return Doctor{pair(idle, idle)}; }
Doctor aborted() { return Doctor{pair(undoable_fault<Jam>, raise<Slip>)}; }
Doctor backward() {
  return Doctor{pair(undoable_fault<Jam>, stay)
                    .on<Jam>(both("near").rollback_first())
                    .on<DeviceFault>(both("far").rollback_first())};
}
Doctor retried() {
  return Doctor{pair(raise<Jam>, stay).on<Jam>(both("again").retry({.times = 2}))};
}
Doctor nested() { return Doctor{around(pair(idle, idle, "inner").build())}; }
Doctor failed() {
  return Doctor{pair([](Act& act) { act.on_undo([] { throw Slip{}; }); }, raise<Jam>)};
}
Doctor timed_out() { return Doctor{pair(stay, stay).deadline(1s)}; }
Doctor rejected() {
  return Doctor{pair(idle, idle).precondition([](const Cast&) { return false; })};
}
Doctor twice() {
  return Doctor{[] {
    const Interaction solo =
        troupe::define("solo").role(giver, [](Act&) { sleep_for(1s); }).build();
    together({[&] { solo.play(giver); }, [&] { solo.play(giver); }});
  }};
}
Doctor abandoned() { return Doctor{around(pair(stay, stay, "inner").build()).deadline(1s)}; }

TEST(ProtocolMonitor, AcceptsTheTracesBeforeTheyAreDoctored) {
  for (const auto record :
       {normal, aborted, backward, retried, nested, failed, timed_out, rejected, twice, abandoned})
    record().expect("kept");
}

TEST(ProtocolMonitor, BlamesTheApplicationForItsOwnEvents) {
  normal()
      .change("enrolled", "giver", "crane")
      .expect("the application: a player enrols in a role of");
  normal().repeat("enrolled").expect("the application: a player enrols only when it is free");
  nested()
      .change("parent", R"("parent":1)", R"("parent":7)")
      .expect("the application: a player enrols only when");
  normal().repeat("role_finished").expect("the application: a role ends once");
  nested().drop("left").expect(
      "the application: a role ends once, after it has started and has left");
  aborted()
      .copy("undo_registered", "resolved")
      .expect("the application: only a running role registers");
  aborted()
      .change("role_raised", R"("exception":")", R"("exception":"x)")
      .expect("the application: what is raised is a node");
  normal().stop_at("role_finished").expect("the application: a role that starts comes to an end");
}

TEST(ProtocolMonitor, ChecksEntry) {
  normal().drop("enrolled").expect("Troupe: a run starts only when every role is filled");
  normal().repeat("run_started").expect("Troupe: a run starts once");
  normal().drop("run_started").expect("Troupe: nothing happens in a run before it starts");
  twice().copy("run_started", "role_finished", 1).expect("Troupe: one run happens at a time");
  rejected().repeat("withdrawn").expect("Troupe: only a player that is waiting");
  normal().stop_at("run_started").expect("Troupe: a full cast with no guard gets its run");
}

TEST(ProtocolMonitor, ChecksStages) {
  normal().repeat("stage_started").expect("Troupe: the body runs first");
  normal().repeat("role_started").expect("Troupe: each role starts once");
  normal()
      .change("role_started", R"("player_id":)", R"("player_id":9)")
      .expect("Troupe: a role is played, in every stage, by the one");
  backward()
      .change("role_started", R"("player_id":)", R"("player_id":9)", 2)
      .expect("Troupe: a role is played, in every stage");
  normal()
      .drop("role_finished")
      .expect("Troupe: the assertion counts only when every role has finished");
  normal()
      .change("role_finished", "finished", "interrupted")
      .expect("Troupe: the assertion counts only");
}

TEST(ProtocolMonitor, ChecksResolution) {
  aborted().drop("role_raised").expect("Troupe: resolution happens when every role has stopped");
  timed_out().drop("raised").expect(
      "Troupe: resolution happens when every role has stopped and something was raised");
  timed_out()
      .copy("raised", "role_interrupted")
      .expect("Troupe: exceptions are gathered only when");
  aborted().change("resolved", "device", "jam").expect("Troupe: exceptions resolve to");
  aborted()
      .change("outline", R"("combinations":[])", R"("combinations":[{"of":[8,7],"is":9}])")
      .expect("Troupe: exceptions resolve to");
  timed_out()
      .copy("resolved", "resolved")
      .change("resolved", "resolved", "abandoned")
      .expect("Troupe: a run is abandoned only for");
}

TEST(ProtocolMonitor, ChecksHandling) {
  const std::string nearest = "Troupe: the handler that runs is the nearest";
  backward().change("stage_started", R"("stage":1)", R"("stage":2)", 1).expect(nearest);
  retried().change("outline", R"("retries":2)", R"("retries":1)").expect(nearest);
  retried()
      .change("outline", R"("stopped")", R"("x")")
      .change("outline", R"("jam")", R"("stopped")")
      .change("role_raised", R"("jam")", R"("stopped")")
      .change("resolved", "jam", "stopped")
      .expect(nearest);
  backward().drop("rolled_back").expect("Troupe: a run is undone before a handler exactly if");
  backward()
      .change("outline", R"("rollback_first":true)", R"("rollback_first":false)")
      .expect("Troupe: compensations run only when");
  retried()
      .copy("rolled_back", "stage_started", 0, 1)
      .expect("Troupe: objects are restored only on abort");
  retried()
      .change("outline", R"("retries":2)", R"("retries":3)")
      .expect("Troupe: objects are restored only on abort");
}

TEST(ProtocolMonitor, ChecksCompensations) {
  aborted().drop("compensated").expect("Troupe: compensations run once each, newest first");
  aborted().repeat("compensated").expect("Troupe: compensations run once each");
  aborted().drop("compensated", 1).expect("Troupe: undoing a run runs every compensation");
  aborted()
      .change("compensated", R"("player_id":)", R"("player_id":9)")
      .expect("Troupe: a compensation runs on its own");
}

TEST(ProtocolMonitor, ChecksKeptResources) {
  const auto keep_two = [](Act& act) {
    act.keep(std::make_unique<int>());
    act.keep(std::make_unique<int>());
  };
  const auto keeping = [&] { return Doctor{pair(keep_two, idle)}; };
  const auto nested_keeping = [&] { return Doctor{around(pair(keep_two, idle, "inner").build())}; };
  keeping().expect("kept");
  nested_keeping().expect("kept");
  keeping()
      .copy("resource_released", "run_ended")
      .expect("Troupe: a resource is released only after");
  keeping().drop("resource_released").expect("Troupe: a player releases the resources that it has");
  keeping().drop("resource_released", 1).expect("Troupe: a player releases its resources before");
  keeping().copy("resource_kept", "run_ended").expect("the application: only a running role keeps");
  nested_keeping()
      .copy("resource_kept", "left")
      .change("resource_kept", "resource_kept", "resource_released", 2)
      .expect("Troupe: a nested run that commits leaves its resources");
}

TEST(ProtocolMonitor, ChecksExit) {
  normal().drop("asserted").expect("Troupe: a run commits only when");
  aborted().change("run_ended", "aborted", "normal").expect("Troupe: a run commits only when");
  backward()
      .change("run_ended", "recovered", "normal")
      .expect("Troupe: a run is normal exactly if");
  aborted().drop("rolled_back").expect("Troupe: a run that does not commit is undone first");
  failed().change("run_ended", "failed", "aborted").expect("Troupe: a run that is undone fails if");
  aborted()
      .change("run_ended", "aborted", "failed")
      .expect("Troupe: a run that is undone fails if");
  backward()
      .copy("run_ended", "stage_started", 0, 1)
      .change("run_ended", "recovered", "aborted")
      .expect("Troupe: a run is aborted only if it has no handler");
  normal().repeat("run_ended").expect("Troupe: the outcome is decided once");
  normal().copy("left", "run_ended").expect("Troupe: nobody leaves before");
  normal().change("left", "normal", "aborted").expect("Troupe: every player gets the same outcome");
  normal().repeat("left").expect("Troupe: each player of a run leaves it once");
  normal().stop_at("run_ended").expect("Troupe: a run that starts reaches an outcome");
  normal().drop("left").expect("Troupe: once the outcome is decided, every player leaves");
}

TEST(ProtocolMonitor, AcceptsAFlightRecordersDumpWhereverItBegins) {
  const auto program = [] {
    const Interaction inner = pair(undoable_fault<Jam>, stay, "inner").on<Jam>(both("h")).build();
    const Interaction outer = around(inner).assertion([](const Cast&) { return false; }).build();
    for (int i = 0; i < 2; ++i) play_both(outer);
  };
  for (std::size_t capacity = 1; capacity < 90; ++capacity)
    Doctor{program, capacity}.expect("kept");
  Doctor{program, 60}
      .change("aborted", "aborted", "normal", 3)
      .expect("Troupe: a run commits only when");
}

}  // namespace
