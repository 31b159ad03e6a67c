// Makes the traces that the tests turn into pages.

// Exceptions are [name, parent] pairs below the root, and handlers are stages of the outline.
function outline(id, name, roles, exceptions = [], handlers = [], more = {}) {
  return {
    id, name, roles,
    exceptions: [['universal'], ...exceptions].map(([node, parent]) => ({name: node, parent})),
    stages: [{name}, ...handlers.map((handler) => ({parent: 0, ...handler}))],
    ...more,
  };
}

const faults = [['device', 0], ['jam', 1], ['slip', 1], ['timeout', 0], ['stopped', 0]];
const load = outline(1, 'load', ['arm', 'press'], faults, [{name: 'mend', handles: 1}]);
const pair = [{player: 'left arm', player_id: 1}, {player: 'big press', player_id: 2}];

class Recording {
  time = 0;
  runs = 0;
  events = 0;

  constructor(...outlines) {
    this.lines = [{format: 'troupe-trace', version: 1, partial: false},
      ...outlines.map((described) => ({outline: described}))];
  }

  add(event, fields) {
    this.lines.push({event, time: this.time, ...fields});
    ++this.events;
  }

  // Starts a run, and returns the means to go on with it.
  start({id, roles}, players = pair, parent = undefined) {
    const base = {interaction: id, parent, run: ++this.runs, stage: 0};
    const who = (index) => ({role: roles[index], ...players[index]});
    const each = (event, fields) => roles.forEach((_, index) => run.role(index, event, fields));
    const run = {
      id: base.run,
      whole: (event, fields) => this.add(event, {...base, ...fields}),
      role: (index, event, fields) => run.whole(event, {...who(index), ...fields}),
      stage(stage) {
        base.stage = stage;
        run.whole('stage_started');
        each('role_started');
        return run;
      },
      // Each role raises its exception, or is interrupted if it has none.
      fail(exceptions, resolved, detail) {
        exceptions.forEach((exception, index) => (exception
          ? run.role(index, 'role_raised', {exception, detail})
          : run.role(index, 'role_interrupted')));
        if (resolved) run.whole('resolved', {exception: resolved});
        return run;
      },
      succeed() {
        each('role_finished');
        run.whole('asserted');
        return run;
      },
      end(detail) {
        if (detail === 'aborted' || detail === 'failed') run.whole('rolled_back');
        run.whole('run_ended', {detail});
        each('left', {detail});
      },
    };
    roles.forEach((_, index) => this.add('enrolled', {interaction: id, parent, ...who(index)}));
    run.whole('run_started');
    return run.stage(0);
  }

  close() { return [...this.lines, {end: true}]; }
}

export const empty = () => new Recording().close();

// Run 1 is normal. Runs 2 to 5 each go wrong in another way, and then a player is rejected.
export function assorted() {
  const retrying = outline(2, 'feed', ['arm', 'press'], faults,
    [{name: 'again', handles: 2, retries: 1}, {name: 'give up', handles: 1}]);
  const custom = {...load, id: 3, custom_resolver: true};
  const trace = new Recording(load, retrying, custom);
  trace.start(load).succeed().end('normal');
  trace.time += 2e6;
  trace.start(load).fail(['slip', 'jam'], 'device', 'no grip').stage(1).succeed().end('recovered');

  const late = trace.start(load);
  late.role(1, 'undo_registered', {number: 1});
  trace.time += 5e6;
  late.fail([null, null]).whole('raised', {exception: 'timeout'});
  late.whole('resolved', {exception: 'timeout'});
  late.role(1, 'compensated', {number: 1, exception: 'jam', detail: 'valve stuck'});
  late.end('failed');

  trace.start(retrying).fail(['jam', null], 'jam').stage(1).succeed()
    .stage(0).fail(['jam', null], 'jam').stage(2).succeed().end('recovered');
  trace.start(custom).fail(['jam', null], 'stopped').end('aborted');
  const queued = {interaction: 1, role: 'arm', ...pair[0]};
  trace.add('enrolled', queued);
  trace.time += 1e6;
  trace.add('withdrawn', {...queued, detail: 'nobody came for press'});
  return trace.close();
}

export function nested() {
  const cycle = outline(2, 'cycle', ['robot', 'press', 'belt'], faults,
    [{name: 'park', handles: 0, rollback_first: true}]);
  const trace = new Recording(load, cycle);
  const outer = trace.start(cycle, [...pair, {player: 'belt', player_id: 3}]);
  const inner = trace.start(load, pair, outer.id);
  inner.role(0, 'undo_registered', {number: 1});
  trace.time += 3e6;
  inner.fail(['jam', null], 'jam').stage(1).fail([null, 'slip'], 'slip');
  trace.time += 1e6;
  inner.role(0, 'compensated', {number: 1});
  inner.end('aborted');
  outer.fail(['slip', 'slip', null], 'slip').whole('rolled_back');
  outer.stage(1).succeed().end('recovered');
  return trace.close();
}

export const oddNames = {
  interaction: '</script><script>window.injected = 1</script><!--',
  roles: ['__proto__', '<img src=x onerror="window.injected = 1">'],
  exceptions: ['constructor', 'ذراع 机械臂 🦾'],
  handler: '@TRACE@ @FILE:main.js@ $& &amp;',
  player: 'long'.repeat(5000),
};

export function oddlyNamed() {
  const {interaction, roles, exceptions, handler, player} = oddNames;
  const odd = outline(1, interaction, roles, exceptions.map((name) => [name, 0]),
    [{name: handler, handles: 0}]);
  const trace = new Recording(odd);
  trace.start(odd, [{player, player_id: 1}, {player: '__proto__', player_id: 2}])
    .fail(exceptions, 'universal', player).stage(1).succeed().end('recovered');
  return trace.close();
}

export function misresolved() {
  const trace = new Recording(load);
  trace.start(load).fail(['slip', 'jam'], 'timeout').stage(1).succeed().end('recovered');
  return trace.close();
}

// Events of every kind in no sensible order, with fields missing and runs that enclose each other.
export function nonsense(seed) {
  let state = seed;
  const below = (limit) => (state = state * 48271 % 2147483647) % limit;
  const pick = (...choices) => choices[below(choices.length)];
  const trace = new Recording(load, outline(2, '', ['']));
  for (let i = 0; i < 150; ++i) {
    const interaction = pick(1, 1, 2);
    trace.add(pick('enrolled', 'withdrawn', 'run_started', 'stage_started', 'role_started',
      'role_finished', 'role_interrupted', 'role_raised', 'raised', 'abandoned', 'asserted',
      'resolved', 'undo_registered', 'compensated', 'rolled_back', 'run_ended', 'left'), {
      time: pick(0, below(1e9), 4e18), interaction, run: below(12), parent: below(12),
      stage: interaction === 1 ? pick(undefined, 0, 1) : 0, role: pick(undefined, 'arm', 'nobody'),
      ...pick({}, {player_id: 9}, ...pair), exception: pick(undefined, 'jam', 'slip', 'unheard of'),
      detail: pick(undefined, 'normal', 'failed', 'toString'), number: pick(undefined, 1),
    });
  }
  return trace.close();
}

// At least 100,000 events. One run in 20 recovers, and only the last is aborted.
export function large(casts) {
  const trace = new Recording(load);
  const start = () => {
    const cast = trace.runs % casts;
    const run = trace.start(load, load.roles.map((role, index) => (
      {player: `${role} ${cast}`, player_id: 2 * cast + index + 1})));
    trace.time += 1e6 + trace.runs % 7 * 1e5;
    return run;
  };
  while (trace.events < 100000) {
    const run = start();
    if (run.id % 20) run.succeed().end('normal');
    else run.fail(['slip', 'jam'], 'device').stage(1).succeed().end('recovered');
  }
  start().fail([null, 'stopped'], 'stopped', 'the last straw').end('aborted');
  return {lines: trace.close(), events: trace.events, runs: trace.runs};
}
