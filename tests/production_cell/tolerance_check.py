"""Usage: tolerance_check.py PRODUCTION_CELL [SEEDS]

Has the controller drive outside_plant.py over a pipe. Under each seed, a healthy plant must give no
retry and keep the pace, and one with a dead switch or barrier must end in a safe stop."""

import json
import subprocess
import sys

from outside_plant import SWITCHES, Harm, Plant

BLANKS = 16
MOST_STEPS_A_BLANK = 200
MOST_STEPS = 10_000


def drive(program, plant, dead=None):
    """Returns the exit status and the summary. `dead` is a switch, its step and what it then reads."""
    command = [program, "--plant", "stdio", "--json", "--blanks", str(BLANKS), "--reply-timeout", "600"]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, text=True) as controller:
        try:
            serve(controller, plant, dead)
        except Harm:
            controller.kill()
            raise
        summary = controller.stderr.read()
        return controller.wait(), json.loads(summary)


def serve(controller, plant, dead):
    asked = False
    for word in map(str.strip, controller.stdout):
        if word == "get_status":
            asked = True
        elif word == "react":
            if dead and plant.steps >= dead[1] and plant.switches()[dead[0]] == dead[2]:
                plant.stuck[dead[0]] = dead[2]
            plant.step()
            if plant.steps > MOST_STEPS:
                raise Harm("the controller neither finished nor stopped")
            if asked:
                controller.stdin.write(plant.reply())
                controller.stdin.flush()
            asked = False
        elif word != "system_quit":
            plant.obey(word)


def check_healthy(program, seed):
    plant = Plant(seed)
    status, summary = drive(program, plant)
    if status != 0 or summary["retries"] != 0 or plant.forged != BLANKS:
        raise Harm(f"a healthy plant gave {summary}")
    if summary["steps_per_blank"] > MOST_STEPS_A_BLANK:
        raise Harm(f"a blank took {summary['steps_per_blank']} steps")
    return summary["steps_per_blank"]


def check_dead_switch(program, seed):
    plant = Plant(seed)
    switch = SWITCHES[seed % len(SWITCHES)]
    reads_on = seed // len(SWITCHES) % 3 == 2
    status, summary = drive(program, plant, (switch, plant.random.randrange(1, 1200), reads_on))
    if status != 3 or switch not in summary["alarm"]["suspects"] or any(plant.speed.values()):
        raise Harm(f"a dead {switch} gave {summary}")


def main(program, seeds="100"):
    paces = []
    failed = 0
    for seed in range(int(seeds)):
        try:
            paces.append(check_healthy(program, seed))
            check_dead_switch(program, seed)
        except Harm as harm:
            failed += 1
            print(f"seed {seed}: {harm}")
    if paces:
        print(f"{min(paces):.1f} to {max(paces):.1f} steps a blank")
    print(f"{int(seeds) - failed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
