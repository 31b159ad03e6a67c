// Checks each module in its configurations, and then that every broken variant fails.
// Usage: node check.mjs CHECKER_DIRECTORY [--traces] [--slow]

import { readFileSync, readdirSync } from "node:fs";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { variants } from "./variants.mjs";

const maxStates = 500_000;
const maxDepth = 1_000;

const configsOf = {
  Interaction: ["Entry", "Handlers", "Outside", "Switches", "Undo"],
  Choice: ["Ring3", "Ring4", "Ring5"],
};
const slowConfigs = ["Ring5"];

const [directory, ...options] = process.argv.slice(2);
if (!directory || options.some((option) => !["--traces", "--slow"].includes(option))) {
  console.error(`Usage: tests/model/run [--traces] [--slow]
  --traces   also print each variant's counterexample
  --slow     also check ${slowConfigs.join(", ")}, which takes minutes`);
  process.exit(2);
}

const checker = await import(pathToFileURL(resolve(directory, "tla_checker.js")));
checker.initSync({ module: readFileSync(resolve(directory, "tla_checker_bg.wasm")) });

const here = new URL(".", import.meta.url);
const read = (name) => readFileSync(new URL(name, here), "utf8");

function readModule(config) {
  const module = Object.keys(configsOf).find((name) => configsOf[name].includes(config));
  if (!module) throw new Error(`${config}.cfg has no module; add it to configsOf in check.mjs`);
  return read(`${module}.tla`);
}

function readConfig(name) {
  const parts = read(`${name}.cfg`).match(/^(.*)^INVARIANTS\s(.*)^PROPERTY\s(.*)/ms);
  if (!parts) throw new Error(`${name}.cfg must end with INVARIANTS and then PROPERTY`);
  const names = (text) => text.trim().split(/\s+/);
  return { head: parts[1], invariants: names(parts[2]), temporal: names(parts[3]) };
}

// Returns the property that is violated, if any. Throws unless the search reached a verdict.
function search(source, { head, invariants, temporal }, deadlock) {
  const section = (keyword, names) => (names.length ? `${keyword} ${names.join(" ")}\n` : "");
  const config = head + section("INVARIANTS", invariants) + section("PROPERTY", temporal);
  const result = JSON.parse(
    checker.check_spec_with_cfg(source, config, "{}", maxStates, maxDepth, !deadlock, false),
  );
  // A warning can mean that part of the specification was ignored.
  if (result.warnings.length) throw new Error(`the checker warns: ${result.warnings.join("; ")}`);

  const found = { states: result.states_explored, trace: result.trace?.join("Then for ever:\n") };
  if (result.success) return found;
  switch (result.error_type) {
    case "Deadlock":
      return { ...found, violated: "Deadlock" };
    case "LivenessViolation":
      return { ...found, violated: temporal.join(" or ") };
    case "InvariantViolation":
      return { ...found, violated: invariants[result.error_message.match(/\d+/)[0]] ?? "?" };
    default:
      throw new Error(`no verdict: ${result.error_type}: ${result.error_message}`);
  }
}

function checkModel(name) {
  const model = readModule(name);
  const config = readConfig(name);
  const own = variants.filter((variant) => readModule(variant.config) === model);
  const untested = [...config.invariants, ...config.temporal].filter(
    (property) => !own.some(({ breaks }) => breaks === property),
  );
  if (untested.length) throw new Error(`no variant breaks ${untested.join(", ")}`);

  const deadlock = !/^CHECK_DEADLOCK FALSE/m.test(config.head);
  const { violated, states, trace } = search(model, config, deadlock);
  if (violated) throw new Error(`${violated} after these steps:\n${trace}`);
  return `${states} states`;
}

// Only the expected property is checked, so that no other can fail in its place.
function checkVariant({ config: name, breaks, from, to }) {
  const pieces = readModule(name).split(from);
  if (pieces.length !== 2) throw new Error(`"${from}" occurs ${pieces.length - 1} times, not once`);

  const { head, invariants, temporal } = readConfig(name);
  if (!["Deadlock", ...invariants, ...temporal].includes(breaks)) {
    throw new Error(`${name}.cfg does not check ${breaks}`);
  }
  const only = (names) => names.filter((property) => property === breaks);
  const config = { head, invariants: only(invariants), temporal: only(temporal) };
  const { violated, states, trace } = search(pieces.join(to), config, breaks === "Deadlock");
  if (violated !== breaks) throw new Error(`${breaks} is not found in ${states} states`);
  if (options.includes("--traces")) console.log(trace);
  return `${breaks}, ${states} states`;
}

let passed = 0;
let failed = 0;

function test(name, body) {
  const start = performance.now();
  try {
    const summary = body();
    console.log(`ok    ${name} (${summary}, ${((performance.now() - start) / 1000).toFixed(1)} s)`);
    ++passed;
  } catch (error) {
    console.log(`FAIL  ${name}: ${error.message}`);
    ++failed;
  }
}

for (const file of readdirSync(here).filter((name) => name.endsWith(".cfg")).sort()) {
  const name = file.replace(/\.cfg$/, "");
  if (slowConfigs.includes(name) && !options.includes("--slow")) {
    console.log(`skip  holds: ${file} (needs --slow)`);
  } else {
    test(`holds: ${file}`, () => checkModel(name));
  }
}
for (const variant of variants) test(`caught: ${variant.name}`, () => checkVariant(variant));

console.log(`${passed} passed, ${failed} failed`);
process.exitCode = failed ? 1 : 0;
