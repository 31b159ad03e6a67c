#include <sstream>

#include "support/handover.hpp"
#include "support/scratch.hpp"

namespace {

using namespace support;
using testing::HasSubstr;
using troupe::testing::read_trace;

std::vector<std::string> kinds_in(const std::string& trace) {
  std::vector<std::string> kinds;
  read_trace(trace, "trace", [&](const troupe::Event& event, const auto&) {
    kinds.emplace_back(to_string(event.kind));
  });
  return kinds;
}

std::string dump_of(const troupe::FlightRecorder& recorder) {
  std::ostringstream text;
  recorder.dump(text);
  return text.str();
}

std::string record(const Program& program) {
  const auto recorder = std::make_shared<troupe::FlightRecorder>();
  const troupe::Observation observation{recorder};
  program();
  return dump_of(*recorder);
}

Interaction solo(const Body& body, const std::string& name = "solo") {
  return troupe::define(name).role(giver, body).build();
}

TEST(Observer, SeesEachStepOfARunInOrder) {
  EXPECT_THAT(kinds_in(record([] { outcome_of(solo(raise<Jam>), giver); })),
              testing::ElementsAre("enrolled", "run_started", "stage_started", "role_started",
                                   "role_raised", "resolved", "rolled_back", "run_ended", "left"));
}

TEST(Observer, EveryRoleThatStartsEmitsExactlyOneClosingEvent) {
  everywhere([] {
    const auto kinds =
        kinds_in(record([] { play_both(pair(raise<Jam>, stay).on<Jam>(both("h")).build()); }));
    EXPECT_EQ(std::ranges::count(kinds, "role_started"), 4);
    EXPECT_EQ(std::ranges::count(kinds, "role_raised"), 1);
    EXPECT_EQ(std::ranges::count(kinds, "role_interrupted"), 1);
    EXPECT_EQ(std::ranges::count(kinds, "role_finished"), 2);
  });
}

TEST(Observer, AttachedLateSeesOnlyWholeRuns) {
  simulated([] {
    const Interaction inner = solo(idle, "inner");
    const Interaction under_way = solo([&](Act&) { sleep_for(2s), inner.play(giver); });
    const Interaction half_cast = pair(idle, idle).build();
    const auto monitor = std::make_shared<troupe::testing::ProtocolMonitor>();
    const auto metrics = std::make_shared<troupe::Metrics>();
    together({[&] { under_way.play(giver); }, [&] { half_cast.play(giver); },
              [&] {
                sleep_for(1s);
                const troupe::Observation checking{monitor};
                const troupe::Observation counting{metrics};
                sleep_for(2s);
                half_cast.play(taker);
              }});
    monitor->finish();
    EXPECT_FALSE(monitor->breach());
    EXPECT_THAT(metrics->snapshot(), testing::ElementsAre(testing::Key("handover")));
  });
}

TEST(TraceWriter, WritesACompleteTraceOfConcurrentRuns) {
  const Scratch scratch;
  const auto writer = std::make_shared<troupe::TraceWriter>(scratch.path("trace"));
  const Interaction handover = pair(raise<Jam>, stay).on<Jam>(both("h")).build();
  const auto repeat = [&](const troupe::Role<>& role, int key) {
    return [&, key] {
      for (int i = 0; i < 100; ++i) handover.play(role, {.key = key});
    };
  };
  {
    const troupe::Observation observation{writer};
    together({repeat(giver, 1), repeat(taker, 1), repeat(giver, 2), repeat(taker, 2)});
  }
  writer->close();
  troupe::testing::ProtocolMonitor monitor;
  int runs = 0;
  const auto info = read_trace(read_file(scratch.path("trace")), "trace",
                               [&](const troupe::Event& event, const auto&) {
                                 monitor.on_event(event);
                                 runs += event.kind == troupe::Event::Kind::run_ended ? 1 : 0;
                               });
  monitor.finish();
  EXPECT_TRUE(info.complete && !info.partial && !info.cut_off);
  EXPECT_FALSE(monitor.breach());
  EXPECT_EQ(runs, 200);
}

TEST(TraceWriter, ReportsAFileThatCannotBeOpenedOrWritten) {
  EXPECT_THAT(
      message_from<troupe::Error>([] { troupe::TraceWriter{"/no/such/folder/trace"}.close(); }),
      HasSubstr("No such file"));
  EXPECT_THAT(message_from<troupe::Error>([] { troupe::TraceWriter{"/dev/full"}.close(); }),
              HasSubstr("No space left"));
}

TEST(Trace, AnyTextSurvivesAsText) {
  const std::string name = "\"}\n\\ </script> \x01 é 😀";
  const std::string trace = record([&] {
    outcome_of(
        solo([](Act&) { throw std::runtime_error{"bad \xff \xc0\xaf \xed\xa0\x80 \xe2\x82"}; },
             name),
        giver, {.key = name});
  });
  int raises = 0;
  read_trace(trace, "trace", [&](const troupe::Event& event, const auto&) {
    EXPECT_EQ(event.interaction->name, name);
    EXPECT_EQ(event.key, name);
    if (event.kind != troupe::Event::Kind::role_raised) return;
    ++raises;
    EXPECT_EQ(event.detail, "bad \ufffd \ufffd\ufffd \ufffd\ufffd\ufffd \ufffd\ufffd");
  });
  EXPECT_EQ(raises, 1);
}

TEST(Trace, CutAtAnyByteIsReadUpToItsLastWholeLine) {
  const std::string trace = record([] { solo(idle, "é").play(giver); });
  const std::size_t header = trace.find('\n');
  for (std::size_t length = header; length + 1 < trace.size(); ++length) {
    const std::string cut = trace.substr(0, length);
    std::ptrdiff_t events = 0;
    EXPECT_TRUE(read_trace(cut, "trace", [&](const auto&, const auto&) { ++events; }).cut_off);
    const auto whole_lines = std::ranges::count(trace.substr(0, length + 1), '\n');
    EXPECT_EQ(events, std::max<std::ptrdiff_t>(whole_lines - 2, 0)) << length;
  }
}

TEST(Trace, ABadLineIsRefusedWithItsPlace) {
  const std::string good = record([] { solo(idle).play(giver); });
  const auto refusal = [&](const std::string& from, const std::string& to) {
    std::string trace = good;
    return message_from<troupe::testing::BadTrace>(
        [&] { kinds_in(trace.replace(trace.find(from), from.size(), to)); });
  };
  EXPECT_EQ(refusal(R"("version":1)", R"("version":2)"),
            "trace:1:1: the trace has version 2, but this Troupe reads version 1");
  EXPECT_EQ(refusal("troupe-trace", "other"), "trace:1:1: this is not a Troupe trace");
  EXPECT_EQ(refusal(R"({"event")", R"({,"event")"),
            "trace:3:2: expected one JSON object on this line");
  EXPECT_EQ(refusal("enrolled", "danced"), R"(trace:3:1: unknown event "danced")");
  EXPECT_THAT(refusal(R"("stage":0)", R"("stage":1)"), HasSubstr(R"("stage" must be less than 1)"));
  EXPECT_THAT(refusal(R"("time":)", R"("time":-)"), HasSubstr("a whole number"));
  EXPECT_THAT(refusal(R"("time":)", R"("time":1e999,"x":)"), HasSubstr("out of range"));
  EXPECT_THAT(refusal(R"("interaction":1)", R"("interaction":5)"), HasSubstr("no earlier outline"));
  EXPECT_THAT(refusal(R"("parent":0)", R"("parent":1)"), HasSubstr("must be a tree"));
  EXPECT_THAT(refusal(R"("time":)", R"("x":)" + std::string(100'000, '[')),
              HasSubstr("nested more than 16 deep"));
  EXPECT_THAT(refusal("enrolled", "enr\xf4l\xe9"), HasSubstr("save the trace as UTF-8"));
  EXPECT_THAT(refusal(good, ""), HasSubstr("empty"));
}

TEST(Trace, Version1StaysReadable) {
  troupe::testing::ProtocolMonitor monitor;
  std::vector<std::string> outcomes;
  const auto info =
      read_trace(read_file(CHECKOUT "/tests/trace/version1.jsonl"), "fixture",
                 [&](const troupe::Event& event, const auto&) {
                   monitor.on_event(event);
                   if (event.kind == troupe::Event::Kind::run_ended)
                     outcomes.push_back(event.interaction->name + " " + std::string{event.detail});
                 });
  monitor.finish();
  EXPECT_TRUE(info.complete);
  EXPECT_FALSE(monitor.breach());
  EXPECT_THAT(outcomes, testing::ElementsAre("grip aborted", "transfer recovered"));
}

TEST(FlightRecorder, KeepsOnlyTheNewestEventsEvenOfInteractionsThatAreGone) {
  const auto recorder = std::make_shared<troupe::FlightRecorder>(3);
  const troupe::Observation observation{recorder};
  for (int i = 0; i < 200; ++i)
    solo(idle, "solo " + std::to_string(i)).play(giver, {.key = std::string(1000, 'k')});
  EXPECT_THAT(kinds_in(dump_of(*recorder)), testing::ElementsAre("asserted", "run_ended", "left"));
  const auto info =
      read_trace(dump_of(*recorder), "dump", [](const troupe::Event& event, const auto&) {
        EXPECT_EQ(event.interaction->name, "solo 199");
        EXPECT_EQ(event.key.size(), 256U);
      });
  EXPECT_TRUE(info.partial && !info.complete);
}

TEST(Metrics, CountsOutcomesAndMeasuresLatencies) {
  simulated(
      [] {
        const auto metrics = std::make_shared<troupe::Metrics>();
        const troupe::Observation observation{metrics};
        int run = 0;
        const auto work = [&](Act&) {
          sleep_for(++run * 1ms);
          if (run == 50) throw Jam{};
          if (run == 60) throw Slip{};
        };
        const auto slow_to_stop = [](Act&) {
          const troupe::Shield shield;
          sleep_for(55ms);
        };
        const Interaction handover = pair(work, slow_to_stop).on<Jam>(both("h")).build();
        for (int i = 0; i < 100; ++i) play_both(handover);
        together({[&] { outcome_of(handover, giver); },
                  [&] { sleep_for(7s), outcome_of(handover, taker); }});
        outcome_of(handover, giver, {.entry_deadline = 1s});

        const troupe::InteractionMetrics seen = metrics->snapshot().at("handover");
        EXPECT_THAT(
            (std::array{seen.normal, seen.recovered, seen.aborted, seen.failed, seen.withdrawn}),
            testing::ElementsAre(99, 1, 1, 0, 1));
        EXPECT_THAT(seen.resolved,
                    testing::ElementsAre(testing::Pair("jam", 1), testing::Pair("slip", 1)));
        EXPECT_EQ(seen.running.count, 101U);
        EXPECT_THAT(seen.running.median,
                    testing::AllOf(testing::Ge(55ms), testing::Le(55ms * 1.125)));
        EXPECT_GE(seen.running.p99, 100ms);
        EXPECT_EQ(seen.running.max, 101ms);
        EXPECT_EQ(seen.waiting.median, 0s);
        EXPECT_EQ(seen.waiting.max, 7s);
        EXPECT_EQ(seen.raise_to_handler.median, 5ms);
      },
      3);
}

}  // namespace
