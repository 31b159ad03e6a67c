// Switches, decisions and priorities, in one process and across nodes.

#include "cluster/conformance.hpp"
#include "cluster/node_failure.hpp"

namespace support::conformance {
namespace {

CONFORMANCE(ATripWinsOverAFaultRejectsPlayersAndIsReset) {
  const troupe::StopSwitch door{"door"};
  troupe::Semaphore playing{false};
  bool trips = true;
  const auto give = [&](Act&) {
    if (!trips) return;
    playing.acquire();
    door.trip("opened");
    throw Jam{};
  };
  const auto take = [&](Act& act) {
    if (!trips) return;
    playing.release();
    stay(act);
  };
  const Sides sides =
      make(pair(give, take).on<troupe::Universal>(both("ask")).stopped_by(door, both("brake")));
  EXPECT_EQ(play_both(sides), "recovered by brake");
  EXPECT_EQ(play_both(sides), "rejected");
  door.reset();
  trips = false;
  EXPECT_EQ(play_both(sides), "normal");
}

CONFORMANCE(ADeferringSwitchPutsOffANestedRunsCompensations) {
  const troupe::StopSwitch door{"door", {.defer_compensations = true}};
  troupe::Semaphore owing{false};
  troupe::Semaphore braked{false};
  const auto owe = [&](Act& act) {
    act.on_undo([&] { journal.add(door.tripped() ? "undone too soon" : "undone"); });
    owing.release();
    stay(act);
  };
  const Sides inner = make(pair(owe, stay, "inner"));
  const Sides outer =
      make(nest(inner).stopped_by(door, both("brake", idle, [&](Act&) { braked.release(); })));
  const auto operate = [&] {
    owing.acquire();
    door.trip();
    braked.acquire();
    door.reset();
  };
  EXPECT_EQ(play_both(outer, {operate}), "aborted on stopped");
  EXPECT_THAT(journal.entries(), testing::ElementsAre("undone"));
}

CONFORMANCE(ADeferringSwitchCutsShortACompensationThatItsHandlerWouldWaitFor) {
  const troupe::StopSwitch door{"door", {.defer_compensations = true}};
  troupe::Output<bool> motor{"motor"};
  troupe::Input<bool> is_home{"is home"};
  troupe::Semaphore braked{false};
  const auto go_home = [&] {
    journal.add("begun");
    const troupe::Drive running = motor.drive(true);
    troupe::wait_until([&] { return is_home.get(); });
  };
  const auto jam = [&](Act& act) {
    act.on_undo(go_home, {.retry = troupe::Retry{}});
    throw Jam{};
  };
  const Sides sides =
      make(pair(jam, idle)
               .on<Jam>(both("mend").rollback_first())
               .stopped_by(door, both("brake", idle, [&](Act&) { braked.release(); })));
  const auto operate = [&] {
    troupe::wait_until([&] { return motor.get(); });
    door.trip();
    braked.acquire();
    EXPECT_FALSE(motor.get());
    is_home.publish(true);
    door.reset();
  };
  EXPECT_EQ(play_both(sides, {operate}), "aborted on stopped");
  EXPECT_THAT(journal.entries(), testing::ElementsAre("begun", "begun"));
}

CONFORMANCE(AHoldPausesARoleAndItsOutput) {
  const troupe::HoldSwitch pause{"pause"};
  troupe::Output<bool> valve{"valve"};
  const auto dose = [&](Act& act) {
    const troupe::Drive open = valve.drive(true);
    receive_one(act);
  };
  troupe::Semaphore done{false};
  const auto report = [&](Act& act) {
    done.acquire();
    send_one(act);
  };
  const auto operate = [&] {
    troupe::wait_until([&] { return valve.get(); });
    pause.hold();
    troupe::wait_until([&] { return !valve.get(); });
    pause.resume();
    troupe::wait_until([&] { return valve.get(); });
    done.release();
  };
  EXPECT_EQ(play_both(make(pair(dose, report).held_by(pause), number), {operate}), "normal");
}

CONFORMANCE(OneRolesDecisionIsEveryones) {
  troupe::Decision decision = troupe::Decision::give_up;
  const auto decide = [&](Act& act) { act.decide(decision); };
  const Sides plain =
      make(pair(raise<Jam>, idle, "plain").on<Jam>(both("ask", add_to(left), decide)));
  EXPECT_EQ(play_both(plain), "aborted on jam");
  EXPECT_EQ(left.get(), 0);
  decision = troupe::Decision::finish;
  EXPECT_EQ(play_both(make(pair(raise<Jam>, idle).on<Jam>(both("ask", idle, decide).retry()))),
            "recovered by ask");
}

}  // namespace
}  // namespace support::conformance

namespace {

using namespace support;

// As in another process, it has a switch of its own, of the same name.
struct Station {
  Station(Node& node, const Body& give, const Body& take)
      : fill{node.bind(pair(give, take).stopped_by(door, both("brake")).held_by(pause).build())} {}

  void await(bool tripped) const {
    troupe::wait_until([&] { return door.tripped() == tripped; }, 20s);
  }

  const troupe::StopSwitch door{"door"};
  const troupe::HoldSwitch pause{"pause"};
  const Interaction fill;
};

TEST(SharedSwitches, ATripOrAHoldOnAnyNodeReachesAllAndAnyMayClearIt) {
  const auto test = [](const Access& access) {
    Node a{access, {.name = "a", .lease = 20s}};
    Node b{access, {.name = "b", .lease = 20s}};
    Node c{access, {.name = "c", .lease = 20s}};
    troupe::Semaphore playing{false};
    const auto give = [&](Act& act) {
      playing.release();
      stay(act);
    };
    const Station robot{a, give, stay};
    const Station press{b, give, stay};
    const Station panel{c, give, stay};
    const auto operate = [&] {
      playing.acquire();
      panel.door.trip("opened");
    };
    EXPECT_EQ(play_both({robot.fill, press.fill}, {operate}), "recovered by brake");
    press.await(true);
    EXPECT_EQ(press.door.reason(), "opened");
    press.door.reset();
    robot.await(false);
    panel.await(false);
    robot.pause.hold();
    troupe::wait_until([&] { return panel.pause.held(); }, 20s);
    const troupe::cluster::Status::Switch held = troupe::cluster::status(access).switches.at(0);
    EXPECT_EQ(held.name + " " + held.state + " by " + held.node, "pause held by a");
  };
  simulated([&] { test({}); }, 10);
  test(shared_etcd().access());
}

TEST(SharedSwitches, ANodeThatHasYetToHearOfADeferringTripDoesNotUndo) {
  const auto program = [] {
    Node a{{}, {.name = "a", .lease = 20s}};
    Node b{{}, {.name = "b", .lease = 20s}};
    std::function<void()> trip;
    std::optional<troupe::TimePoint> undone;
    const auto owe = [&](Act& act) {
      act.on_undo([&] { undone = troupe::now(); });
      act.send(conformance::number, 1);
      stay(act);
    };
    const auto take = [&](Act& act) {
      act.receive(conformance::number);
      trip();
    };
    const auto bind = [&](Node& node, const troupe::StopSwitch& door) {
      return node.bind(pair(owe, take).stopped_by(door).build(), conformance::number);
    };
    const troupe::StopSwitch robots_door{"door", {.defer_compensations = true}};
    const troupe::StopSwitch presses_door{"door", {.defer_compensations = true}};
    trip = [&] { presses_door.trip(); };
    const auto reset_later = [&] {
      sleep_for(5s);
      presses_door.reset();
    };
    EXPECT_EQ(play_both({bind(a, robots_door), bind(b, presses_door)}, {reset_later}),
              "aborted on stopped");
    EXPECT_GE(undone.value_or(troupe::TimePoint{}).time_since_epoch(), 5s);
  };
  simulated(program, 30);
}

TEST(SharedSwitches, NewsOfATripDoesNotInterruptItsHandler) {
  simulated([] {
    Node a{{}, {.name = "a", .lease = 20s}};
    Node b{{}, {.name = "b", .lease = 20s}};
    const troupe::StopSwitch robots_door{"door"};
    const troupe::StopSwitch presses_door{"door"};
    // The press learns for itself, as it might from a late watch, only when it is braking.
    const auto brake = [&](Act&) {
      presses_door.trip();
      sleep_for(1s);
    };
    const auto bind = [&](Node& node, const troupe::StopSwitch& door) {
      const auto trip = [&](Act&) { robots_door.trip(); };
      return node.bind(pair(trip, stay).stopped_by(door, both("brake", idle, brake)).build());
    };
    EXPECT_EQ(play_both({bind(a, robots_door), bind(b, presses_door)}), "recovered by brake");
  });
}

TEST(SharedSwitches, ATripThatIsResetAtOnceOnANodeWithNoHandleStillStopsTheOthers) {
  simulated([] {
    Node a{{}, {.name = "a", .lease = 20s}};
    Node b{{}, {.name = "b", .lease = 20s}};
    const Station robot{a, stay, stay};
    const troupe::StopSwitch door{"door"};
    static_cast<void>(b.bind(pair(idle, idle, "panel").stopped_by(door).build()));
    const auto blip = [&] {
      sleep_for(1s);
      door.trip();
      door.reset();
    };
    EXPECT_EQ(play_both({robot.fill, robot.fill}, {blip}), "recovered by brake");
    robot.await(false);
  });
}

TEST(SharedSwitches, ALossDuringTheRollbackForItsHandlerLetsNoOtherHandlerIn) {
  const CapturedLog quiet;
  simulated([] {
    Node a{{}, {.name = "a", .lease = 20s}};
    std::optional<Node> b{std::in_place, Access{}, NodeOptions{.name = "b", .lease = 20s}};
    const troupe::StopSwitch door{"door"};
    const auto owe_and_trip = [&](Act& act) {
      act.on_undo([] { sleep_for(5s); });
      door.trip();
    };
    const Sides sides = bind_both(a, *b,
                                  pair(owe_and_trip, stay)
                                      .on<troupe::Universal>(both("carry on").with_survivors())
                                      .stopped_by(door, both("brake").rollback_first()));
    const auto lose_b = [&] {
      sleep_for(2s);
      b.reset();
    };
    EXPECT_THAT(play_both(sides, {lose_b}), testing::StartsWith("aborted on"));
  });
}

TEST_F(NodeFailure, ASecondTripOutlastsAResetOfTheFirstThatItsNodeHadNotHeardOf) {
  join(nullptr, 1h);
  const Station press{near, idle, idle};
  const Station panel{*far, idle, idle};
  panel.door.trip("opened");
  press.await(true);
  proxy.cut();
  press.door.reset();
  ASSERT_TRUE(eventually([&] { return troupe::cluster::status(access).switches.empty(); }));
  panel.door.trip("opened again");
  proxy.mend();
  press.await(true);
  EXPECT_EQ(press.door.reason(), "opened again");
  EXPECT_TRUE(panel.door.tripped());
}

TEST_F(NodeFailure, ATripOutlastsItsNodesLostLinkAndRestart) {
  join();
  const Station press{near, idle, idle};
  {
    const Station panel{*far, idle, idle};
    proxy.cut();
    panel.door.trip("opened");
    ASSERT_TRUE(eventually([&] { return !journal.entries().empty(); }));
    proxy.mend();
    press.await(true);
    far.reset();
  }
  join();
  const Station restarted{*far, idle, idle};
  EXPECT_EQ(outcome_on_node(restarted.fill, giver), "rejected");
  EXPECT_TRUE(press.door.tripped());
  restarted.door.reset();
  press.await(false);
  EXPECT_EQ(play_both({restarted.fill, press.fill}), "normal");
}

TEST_F(NodeFailure, ALateResetDoesNotClearATripOfWhichItsNodeHadNotHeard) {
  join(nullptr, 1h);
  const Station press{near, idle, idle};
  const Station panel{*far, idle, idle};
  panel.door.trip("opened");
  press.await(true);
  ASSERT_TRUE(eventually([&] { return troupe::cluster::status(access).switches.size() == 1; }));
  proxy.cut();
  panel.door.reset();
  press.door.trip("hand in the press");
  proxy.mend();
  panel.await(true);
  EXPECT_TRUE(eventually([&] { return troupe::cluster::status(access).switches.size() == 1; }));
  EXPECT_EQ(troupe::cluster::status(access).switches.at(0).reason, "hand in the press");
  EXPECT_TRUE(press.door.tripped());
}

}  // namespace
