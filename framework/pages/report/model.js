// Gathers a trace's events into runs, stages and players' parts. It assumes nothing about their
// order: whatever an event refers to is created if it has not been seen.
//
// A position (`at`, `start`, `end`) is an index into the events.
'use strict';

const roleEndings = new Set(['role_finished', 'role_interrupted', 'role_raised']);
const isRaise = (event) => event.event === 'role_raised' || event.event === 'raised';
// What a role does or meets in the middle of a stage.
const roleAsides = new Set(['role_paused', 'role_resumed', 'asked', 'answered', 'resource_kept']);
const isFailedUndo = (event) => event.event === 'compensated' && Boolean(event.exception);

// The first index at which `reached` is true, given that it then stays true.
function firstIndex(items, reached) {
  let low = 0;
  let high = items.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (reached(items[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}

function stageAt({stages}, position) {
  return stages[Math.max(0, firstIndex(stages, ({start}) => start > position) - 1)];
}

function readOutline(json) {
  const nodes = json.exceptions.map(({name = ''}) => ({name, children: [], handlers: []}));
  json.exceptions.forEach(({parent}, index) => {
    nodes[index].parent = nodes[parent];
    nodes[parent]?.children.push(nodes[index]);
  });
  const stages = json.stages.map((stage) => ({
    name: stage.name ?? '',
    rollbackFirst: Boolean(stage.rollback_first),
    retries: stage.retries ?? 0,
  }));
  const stops = (json.stops ?? []).map((stop) => ({
    name: stop.name ?? '', handler: stages[stop.handler], defers: Boolean(stop.defers_compensations),
  }));
  const switchHandlers = new Set(stops.map(({handler}) => handler));
  json.stages.forEach(({parent, handles = 0}, index) => {
    if (parent === undefined) return;
    Object.assign(stages[index], {parent: stages[parent], handles: nodes[handles]});
    if (!switchHandlers.has(stages[index])) nodes[handles].handlers.push(stages[index]);
  });
  return {
    name: json.name ?? '',
    customResolver: Boolean(json.custom_resolver),
    nodes,
    nodesByName: new Map(nodes.map((node) => [node.name, node]).reverse()),
    combinations: (json.combinations ?? []).map(({of, is = 0}) => (
      {members: of.map((index) => nodes[index]), result: nodes[is]})),
    stages,
    stops,
  };
}

class Trace {
  events = [];
  runs = new Map();
  players = new Map();
  rejections = [];
  #outlines = new Map();

  constructor(lines) {
    this.partial = Boolean(lines[0]?.partial);
    for (const line of lines.slice(1)) {
      if (line.event !== undefined) this.#add(line);
      else if (line.outline) this.#outlines.set(line.outline.id ?? 0, readOutline(line.outline));
    }
    this.#setClock();
    this.#linkRuns();
    for (const run of this.runs.values()) this.#finishRun(run);
    for (const {waiting} of this.players.values()) {
      if (waiting) waiting.end = this.events.length - 0.5;
    }
  }

  #add(line) {
    const {event: kind, time = 0, run, role, exception, detail, number} = line;
    const outline = this.#outlines.get(line.interaction ?? 0);
    const at = this.events.length;
    const event = {event: kind, at, place: at, time, outline, role, exception, detail, number};
    this.events.push(event);
    if (line.player_id || line.player) event.player = this.#player(line);
    if (run) this.#addToRun(this.#run(line, event), event, outline.stages[line.stage ?? 0]);
    else if (event.player) this.#addToQueue(event);
  }

  #player({player_id: id = 0, player: name = ''}) {
    const key = id || name;
    if (!this.players.has(key)) this.players.set(key, {id, name, parts: [], waiting: null, offers: 0});
    return this.players.get(key);
  }

  #run({run: id, parent, key}, {outline, at}) {
    if (!this.runs.has(id)) {
      this.runs.set(id, {
        id, key, outline, parentId: parent, start: at, end: at, outcome: 'unfinished',
        events: [], stages: [], marks: [], nested: [], parts: new Map(),
      });
    }
    return this.runs.get(id);
  }

  // A part is one player's stay in one interaction, from joining the queue to leaving.
  #newPart({player, outline, role, at}) {
    const part = {player, outline, role, start: at, end: at, spans: [], marks: []};
    player.parts.push(part);
    return part;
  }

  #addToQueue(event) {
    const {player} = event;
    if (player.waiting) player.waiting.end = event.at;
    if (event.event === 'enrolled') player.waiting = this.#newPart(event);
    if (event.event === 'offered' && player.offers++ === 0) player.waiting = this.#newPart(event);
    if (event.event === 'chosen') return this.#choose(event);
    if (event.event === 'offer_dropped') {
      player.offers = Math.max(player.offers - 1, 0);
      // The last of a choice in which none is played counts as the player's withdrawal.
      if (player.offers > 0 || !player.waiting) return;
      Object.assign(player.waiting, {outline: event.outline, role: event.role});
      event.event = 'withdrawn';
    }
    if (event.event !== 'withdrawn') return;
    const part = player.waiting ?? this.#newPart(event);
    player.waiting = null;
    part.marks.push(event);
    part.withdrawal = event;
    if (event.detail === 'interrupted' || event.detail === 'alerted') return;
    Object.assign(part, {outcome: 'rejected', fault: event});
    this.rejections.push(part);
  }

  // The wait for all of its offers becomes that for the one which it plays.
  #choose(event) {
    const {player, outline, role} = event;
    player.offers = 0;
    player.waiting = Object.assign(player.waiting ?? this.#newPart(event), {outline, role});
    player.waiting.marks.push(event);
  }

  #partIn(run, event) {
    const {player} = event;
    if (!run.parts.has(player)) {
      const queued = player.waiting?.outline === event.outline;
      const part = queued ? player.waiting : this.#newPart(event);
      if (queued) player.waiting = null;
      else part.start = run.start;
      part.run = run;
      run.parts.set(player, part);
    }
    return run.parts.get(player);
  }

  // Faults may be resolved with no `stage_started` before them: in the pause before a retry, and
  // when a player is lost during a rollback. Each resolution gets a stage of its own.
  #stageOf(run, event, plan) {
    const kind = event.event;
    const current = run.stages.at(-1);
    const gathering = kind === 'raised' || kind === 'resolved';
    const inStage = gathering || kind === 'abandoned' || kind.startsWith('role_');
    const moved = inStage && current?.plan !== plan;
    if (current && kind !== 'stage_started' && !moved && !(gathering && current.resolved)) {
      return current;
    }
    const stage = {
      run, plan, previous: current, start: event.at, end: event.at,
      started: kind === 'stage_started', steps: [], undoing: [],
      pause: kind !== 'stage_started' && !plan.parent && current?.plan.retries > 0,
    };
    if (current) current.next = stage;
    run.stages.push(stage);
    return stage;
  }

  #addToRun(run, event, plan) {
    const kind = event.event;
    const before = run.end;
    event.run = run;
    run.events.push(event);
    run.end = event.at;
    if (kind === 'run_started') return;
    const stage = event.stage = this.#stageOf(run, event, plan);
    if (kind !== 'left' && kind !== 'resource_released') stage.end = event.at;
    if (roleEndings.has(kind) || roleAsides.has(kind) || kind === 'raised') stage.steps.push(event);
    if (['decided', 'deferred', 'compensated', 'rolled_back', 'resource_released'].includes(kind)) {
      stage.undoing.push(event);
    }
    if (['resolved', 'asserted', 'abandoned', 'decided', 'deferred'].includes(kind)) {
      stage[kind] = event;
    }
    if (kind === 'run_ended' || (kind === 'left' && !run.ended && event.detail !== 'lost')) {
      run.ended = true;
      run.outcome = event.detail ?? '';
    }
    if (isRaise(event) || isFailedUndo(event) || kind === 'resolved' || kind === 'abandoned') {
      stage.fault ??= event;
      run.fault ??= event;
    }
    if (['raised', 'resolved', 'abandoned', 'deferred', 'rolled_back', 'run_ended'].includes(kind)) {
      run.marks.push(event);
    } else if (event.player) {
      this.#addToPart(this.#partIn(run, event), event, before);
    }
  }

  #addToPart(part, event, before) {
    const {event: kind, at, stage} = event;
    const open = (look, start) => {
      if (part.playing) part.playing.end = start;
      part.playing = null;
      const span = {look, stage, start: Math.max(start, part.spans.at(-1)?.end ?? 0), end: at};
      part.spans.push(span);
      return span;
    };
    const look = stage.plan.parent ? 'handler' : 'body';
    part.end = at;
    if (kind === 'left') part.left = true;
    if (kind === 'role_started') part.playing = open(look, at);
    if (kind === 'undo_registered' && !part.spans.length) part.playing = open(look, stage.start);
    // Only its end is recorded. It began after the run's previous event.
    if (kind === 'compensated') open('compensation', before).number = event.number;
    if (roleEndings.has(kind)) {
      (part.playing ?? open(look, stage.start)).end = at;
      part.playing = null;
    }
    const isAside = roleAsides.has(kind) || kind === 'resource_released';
    if (roleEndings.has(kind) || isAside || isFailedUndo(event)) part.marks.push(event);
  }

  // Times become relative to the earliest. `clock` is the same, but never goes back.
  #setClock() {
    const origin = this.events.reduce((least, {time}) => Math.min(least, time), Infinity);
    let now = 0;
    this.clock = Float64Array.from(this.events, (event) => {
      event.time -= origin;
      return now = Math.max(now, event.time);
    });
    this.duration = now;
  }

  #linkRuns() {
    for (const run of this.runs.values()) {
      const parent = this.runs.get(run.parentId);
      let top = parent;
      for (let depth = 0; top && top !== run && depth < 256; ++depth) top = top.parent;
      if (!parent || top) continue;  // Unknown, circular or absurdly deep.
      run.parent = parent;
      parent.nested.push(run);
    }
  }

  #finishRun(run) {
    if (!run.stages.length) this.#stageOf(run, run.events[0], run.outline.stages[0]);
    if (!run.ended) run.end = run.stages.at(-1).end = this.events.length - 0.5;
    if (!run.parts.size) {
      const player = this.#player({player: '(player not recorded)'});
      this.#partIn(run, {player, outline: run.outline, at: run.start});
    }
    for (const part of run.parts.values()) {
      if (!part.left) part.end = run.end;
      if (part.playing) part.playing.end = part.end;
    }
    run.stages.forEach(placeLateRaises);
    run.marks.sort((a, b) => a.place - b.place);
  }
}

// A `raised` event is written when its stage is resolved. Its `place` is where it happened: before
// any later step, and before an interruption that nothing else accounts for.
function placeLateRaises(stage) {
  const endings = stage.steps.filter((step) => step.event !== 'raised');
  const first = endings.find(({event}) => event === 'role_interrupted' || event === 'role_raised');
  for (const step of stage.steps) {
    if (step.event !== 'raised') continue;
    const later = endings[firstIndex(endings, (ending) => ending.time > step.time)];
    const caused = first?.event === 'role_interrupted' && first.time >= step.time ? first : null;
    step.place = Math.min(step.at, ...[later, caused].filter(Boolean).map(({at}) => at - 0.5));
  }
  stage.steps.sort((a, b) => a.place - b.place);
}
