"""A second model of the cell, which shares no code with the built-in one and speaks the FZI text
protocol. Like the original it has switches that stay on for a while, and a longer way for a blank
that has been round. Its motors, gauges and belts use every tolerance, often to the full."""

import random

MOTORS = {
    "belt1": ("belt1_start", None, "belt1_stop"),
    "belt2": ("belt2_start", None, "belt2_stop"),
    "lift": ("table_upward", "table_downward", "table_stop_v"),
    "turn": ("table_right", "table_left", "table_stop_h"),
    "robot": ("robot_right", "robot_left", "robot_stop"),
    "arm1": ("arm1_forward", "arm1_backward", "arm1_stop"),
    "arm2": ("arm2_forward", "arm2_backward", "arm2_stop"),
    "press": ("press_upward", "press_downward", "press_stop"),
    "crane": ("crane_to_belt1", "crane_to_belt2", "crane_stop_h"),
    "hoist": ("crane_lower", "crane_lift", "crane_stop_v"),
}
COMMANDS = {
    word: (motor, speed)
    for motor, words in MOTORS.items()
    for word, speed in zip(words, (1, -1, 0))
    if word
}

# The origin of each gauge, and what a step adds.
GAUGES = {
    "arm1": (0.3958, 0.025),
    "arm2": (0.4575, 0.0566),
    "robot": (0, 5),
    "turn": (0, 5),
    "hoist": (0.6593, 0.011),
}

# The lines of a reply, and the name that an alarm has for each switch.
LINES = [
    "press-bottom-sensor", "press-middle-sensor", "press-top-sensor", "arm1", "arm2", "robot",
    "table-bottom-sensor", "table-top-sensor", "turn", "crane-deposit-sensor", "crane-feed-sensor",
    "hoist", "feed-barrier", "deposit-barrier",
]
SWITCHES = [line for line in LINES if line not in GAUGES]

# The least and most position at which each axis does no harm.
HARMLESS = {
    "lift": (-5, 24), "turn": (0, 17), "robot": (-19, 13), "press": (-5, 30), "crane": (-6, 75),
}


class Harm(Exception):
    """A collision, a dropped blank or an end stop."""


class Blank:
    def __init__(self):
        self.forged = False
        self.has_been_round = False
        self.to_barrier = 0  # On a belt, the steps left until it breaks the beam,
        self.to_clear = 0  # and until that is clear again.


class Plant:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.at = dict.fromkeys(MOTORS, 0) | {"press": 12, "crane": 18}
        self.speed = dict.fromkeys(MOTORS, 0)
        # A motor loses every so-manieth step: of its own running, or else of the plant's time.
        self.period = {m: self.random.choice([12, 12, 12, 13, 17, 30, 10**9]) for m in MOTORS}
        self.running = {m: self.random.randrange(12) for m in MOTORS}
        self.loses_by_time = seed % 4 == 3
        self.noise_is_extreme = seed % 2 == 1
        self.magnet = {"arm1": False, "arm2": False, "crane": False}
        self.holds = dict.fromkeys(["table", "arm1", "press", "arm2", "crane"])
        self.belts = {"belt1": [], "belt2": []}
        self.steps = 0
        self.forged = 0
        self.stuck = {}  # What each dead switch reads.

    def obey(self, word):
        if word in COMMANDS:
            motor, speed = COMMANDS[word]
            self.speed[motor] = speed
        elif word == "system_stop":
            self.speed = dict.fromkeys(MOTORS, 0)
        elif word == "blank_add":
            self.put_on("belt1", Blank(), 30, 22)
        else:
            magnet, state = word.split("_mag_")
            self.magnet[magnet] = {"on": True, "off": False}[state]

    def put_on(self, belt, blank, to_barrier, through_beam):
        if any(other.to_barrier > 0 for other in self.belts[belt]):
            raise Harm(f"{belt} took a blank too soon")
        blank.to_barrier = to_barrier + self.scatter()
        blank.to_clear = blank.to_barrier + through_beam + self.scatter()
        self.belts[belt].append(blank)

    def scatter(self):
        return self.random.choice([-2, -2, -1, 0, 1, 2, 2])

    def step(self):
        self.steps += 1
        moved = {motor: self.turn(motor) for motor in MOTORS}
        if moved["crane"] and self.at["hoist"] > 0:
            raise Harm("the crane travelled with its magnet lowered")
        for belt, blanks in self.belts.items():
            for blank in blanks if moved[belt] else []:
                blank.to_barrier -= 1
                blank.to_clear -= 1
                self.forged += belt == "belt2" and blank.to_barrier == 0
        self.at["arm2"] = max(self.at["arm2"], -9)
        self.leave_belts()
        self.work_arms()
        self.work_crane()
        if self.holds["press"] and self.at["press"] >= 25:
            self.holds["press"].forged = True
        self.check()

    def turn(self, motor):
        if self.speed[motor] == 0:
            return False
        self.running[motor] += 1
        count = self.steps if self.loses_by_time else self.running[motor]
        if count % self.period[motor] == 0:
            return False
        self.at[motor] += self.speed[motor]
        return True

    def is_at(self, **positions):
        return all(self.at[motor] == position for motor, position in positions.items())

    def leave_belts(self):
        feed, deposit = self.belts["belt1"], self.belts["belt2"]
        if feed and feed[0].to_clear <= 0:
            if self.holds["table"] or not self.is_at(lift=0, turn=0):
                raise Harm("a blank missed the table")
            self.holds["table"] = feed.pop(0)
        if deposit and deposit[0].to_clear < -8:
            raise Harm("a blank went past the crane")

    def exchange(self, magnet, place):
        """Has a magnet pick up from or set down on `place`, which is None if it is over nothing."""
        if self.magnet[magnet] and not self.holds[magnet] and place:
            self.holds[magnet], self.holds[place] = self.holds[place], None
        elif not self.magnet[magnet] and self.holds[magnet]:
            if not place or self.holds[place]:
                raise Harm(f"{magnet} dropped its blank")
            self.holds[place], self.holds[magnet] = self.holds[magnet], None

    def work_arms(self):
        over_table = self.is_at(robot=10, arm1=5, lift=19, turn=10)
        in_press = self.is_at(robot=-18, arm1=10, press=12)
        self.exchange("arm1", "table" if over_table else "press" if in_press else None)
        blank = self.holds["arm2"]
        if blank and not self.magnet["arm2"] and self.is_at(robot=-14, arm2=2):
            if not blank.forged:
                raise Harm("a blank was not forged")
            self.put_on("belt2", blank, 43 + blank.has_been_round, self.random.choice([28, 29]))
            self.holds["arm2"] = None
        self.exchange("arm2", "press" if self.is_at(robot=7, arm2=6, press=0) else None)

    def work_crane(self):
        deposit = self.belts["belt2"]
        blank = self.holds["crane"]
        at_deposit = self.is_at(crane=0, hoist=26)
        if self.magnet["crane"]:
            if not blank and at_deposit and deposit and deposit[0].to_clear <= 0:
                self.holds["crane"] = deposit.pop(0)
        elif blank:
            self.holds["crane"] = None
            if at_deposit:
                deposit.insert(0, blank)
            elif self.is_at(crane=57, hoist=0):
                blank.forged, blank.has_been_round = False, True
                self.put_on("belt1", blank, 27, 22)
            else:
                raise Harm("the crane dropped its blank")

    def check(self):
        at = self.at
        for motor, (least, most) in HARMLESS.items():
            if not least <= at[motor] <= most:
                raise Harm(f"the {motor} went to {at[motor]}")
        if at["robot"] < -14 and at["arm1"] > -1 and at["press"] not in (0, 12):
            raise Harm("arm 1 hit the press")
        if 3 < at["robot"] < 11 and at["arm2"] > -9 and at["press"] not in (0, 25):
            raise Harm("arm 2 hit the press")
        if self.holds["arm1"] and self.holds["table"] and at["robot"] > 0 and at["lift"] > 0:
            raise Harm("two blanks met above the table")
        if at["hoist"] > (26 if at["crane"] <= 0 else 0):
            raise Harm("the crane hit a belt")

    def switches(self):
        at = self.at

        def beam(belt):
            return any(blank.to_barrier <= 0 < blank.to_clear for blank in self.belts[belt])

        return {
            "press-bottom-sensor": at["press"] <= 0,
            "press-middle-sensor": at["press"] == 12,
            "press-top-sensor": at["press"] >= 25,
            "table-bottom-sensor": -5 <= at["lift"] <= 0,
            "table-top-sensor": at["lift"] >= 19,
            "crane-deposit-sensor": -2 <= at["crane"] <= 0,
            "crane-feed-sensor": 57 <= at["crane"] <= 59,
            "feed-barrier": beam("belt1"),
            "deposit-barrier": beam("belt2"),
        } | self.stuck

    def gauge(self, motor):
        origin, per_step = GAUGES[motor]
        error = self.random.uniform(-0.25, 0.25)
        if self.noise_is_extreme:
            error = 0.25 if error > 0 else -0.25
        truth = origin + per_step * self.at[motor]
        return (max(truth, 0) if motor == "arm2" else truth) + per_step * error

    def reply(self):
        switches = self.switches()
        lines = [f"{self.gauge(x):.4f}" if x in GAUGES else str(int(switches[x])) for x in LINES]
        return " \n".join(lines) + " \n{0}\n"
