#!/usr/bin/env python3
"""Checks one step of docs/guide.md against its program.

Each `c++` block of the step must be whole lines of its source file or of plant.hpp. Each `console`
block is a command and what that prints. The command must exit with 0, unless it ends in a comment
such as "# Exits with 1."

Usage: check.py STEP PROGRAM
"""

import difflib
import os
import re
import subprocess
import sys
from pathlib import Path

TOP = Path(__file__).resolve().parents[2]
GUIDE = TOP / "docs/guide.md"
SOURCES = TOP / "examples/guide"
STEPS = range(1, 10)

BLOCK = re.compile(r"^```(\S*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(
    r"\$ (?:TROUPE_REPLAY=(?P<token>\S+) )?examples/guide/run (?P<step>\d)(?P<arguments>(?: [^ #]+)*)"
    r"(?: +# Exits with (?P<status>\d)\.)?"
)
TOKEN = re.compile(r"TROUPE_REPLAY=(\S+)")

# The guide says that these vary: the first with each start, the rest with the version of Troupe.
VARYING = [
    (re.compile(r"127\.0\.0\.1:\d+(\S*#token=)\S+"), r"127.0.0.1:PORT\1TOKEN"),
    (TOKEN, "TROUPE_REPLAY=TOKEN"),
    (re.compile(r"Schedule \d+ failed, with \d+ preemptions?"), "Schedule N failed"),
    (re.compile(r"^Tried .*", re.MULTILINE), lambda line: re.sub(r"\d[\d,]*", "N", line[0])),
]


def blocks_of(step):
    """Returns the language and the text of each fenced block under the step's heading."""
    found = []
    for section in re.split(r"^## ", GUIDE.read_text(), flags=re.MULTILINE):
        blocks = BLOCK.findall(section)
        if section.startswith(f"{step}. "):
            found += blocks
        elif not section.startswith(tuple(f"{other}. " for other in STEPS)):
            if any(language != "sh" for language, _ in blocks):
                sys.exit(f"{GUIDE}: a block outside the steps would go unchecked")
    languages = {language for language, _ in found}
    if languages - {"sh"} != {"c++", "console"}:
        sys.exit(f"{GUIDE}: step {step} needs c++ and console blocks, but has {sorted(languages)}")
    return found


def check_code(step, code):
    """Returns what is wrong with a quotation, or None."""
    files = [*SOURCES.glob(f"0{step}_*.cpp"), SOURCES / "plant.hpp"]
    if code.strip() and any("\n" + code in "\n" + file.read_text() for file in files):
        return None
    return f"this is not in {' or '.join(file.name for file in files)}:\n{code}"


def mask(text):
    for pattern, replacement in VARYING:
        text = pattern.sub(replacement, text)
    return text.splitlines(keepends=True)


def check_output(step, program, block, tokens):
    """Returns what is wrong with a command's output, or None.

    `tokens` maps each replay token that the guide has shown to the one that was really printed.
    """
    line, _, shown = block.partition("\n")
    command = COMMAND.fullmatch(line)
    if not command or command["step"] != step:
        return f"this is not a command that runs the step: {line}"
    environment = {name: value for name, value in os.environ.items() if name != "TROUPE_REPLAY"}
    if command["token"]:
        if command["token"] not in tokens:
            return f"no earlier command printed the token of: {line}"
        environment["TROUPE_REPLAY"] = tokens[command["token"]]

    # With stderr included, a sanitizer's report is a difference too.
    result = subprocess.run(
        [program, *command["arguments"].split()],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env=environment,
        text=True,
        check=False,
    )
    tokens.update(zip(TOKEN.findall(shown), TOKEN.findall(result.stdout)))
    difference = "".join(difflib.unified_diff(mask(shown), mask(result.stdout), "guide", "program"))
    if difference:
        return f"the output differs for: {line}\n{difference}"
    if result.returncode != int(command["status"] or 0):
        return f"the exit status is {result.returncode} for: {line}"
    return None


def main():
    if len(sys.argv) != 3:
        print(__doc__, file=sys.stderr)
        return 2
    step, program = sys.argv[1:]
    tokens = {}
    problems = []
    for language, text in blocks_of(step):
        if language == "c++":
            problems.append(check_code(step, text))
        elif language == "console":
            problems.append(check_output(step, program, text, tokens))
    for problem in filter(None, problems):
        print(f"{GUIDE}: step {step}: {problem}")
    return 1 if any(problems) else 0


if __name__ == "__main__":
    sys.exit(main())
