// What the state says, a panel at a time.

const titleOf = ({interaction, key}) => (key ? `${interaction} [${key}]` : interaction);

function runLink(state, run, text) {
  return state.recording && run ? link(`/timeline#run=${run}`, text) : text;
}

function showChains(state) {
  const chain = ({seconds, others, links}) => element('div', 'chain',
    number(seconds ? formatTime(seconds) : 'now'),
    element('ol', '', links.map(({text, run}, index) => element('li', '', text,
      index === 0 && others > 0 && element('span', 'quiet', ` (and ${counted(others, 'other')})`),
      state.recording && run !== 0 && links.findIndex((other) => other.run === run) === index &&
        element('span', 'number', ' ', runLink(state, run, 'timeline'))))));
  const stuck = state.stuck.filter(({idle}) => !idle);
  const idle = state.stuck.filter((each) => each.idle);
  fill('stuck', stuck.length ? stuck.map(chain)
    : element('p', 'quiet', 'No run, lock or guard has kept a player waiting for more than two seconds.'));
  byId('idle-box').hidden = !idle.length;
  fill('idle-count', `Waiting for work: ${idle.length}`);
  fill('idle', idle.map(chain));
}

function showRuns(state, names) {
  const role = ({name, player, node, playing}) => (
    `${name}: ${node ? `on ${node}` : names.get(player) ?? 'gone'}${playing ? '' : ' (done)'}`);
  showTable('runs', state.runs, {
    headings: ['Interaction', 'Stage', 'Roles'],
    empty: 'None is under way.',
    cells: (run) => [
      [run.parent !== 0 && '↳ ', runLink(state, run.id, titleOf(run))],
      [element('span', run.stage === 'body' ? '' : 'held', run.stage), element('small', '', [
        run.held_by ? `held by ${run.held_by}` : run.step,
        run.interrupted && 'interrupted',
        run.attempt > 1 && `attempt ${run.attempt}`].filter(Boolean).join(', '))],
      run.roles.slice(0, 40).map(role).join(', ')],
  });
}

function showQueues(state, names) {
  const line = ({role, players, more}) => (players.length === 1
    ? `${role}: ${names.get(players[0]) ?? 'elsewhere'}` : `${role}: ${more ? 'over ' : ''}${players.length} players`);
  showTable('queues', state.queues, {
    headings: ['Interaction', 'Waiting', 'Why'],
    cells: (queue) => [titleOf(queue), queue.lines.filter(({players}) => players.length).map(line).join(', '), queue.why],
  });
}

function showFaults(state) {
  const raise = ({role, exception, message}) => element('div', '',
    exception, role && ` in ${role}`, element('small', '', message));
  const ending = ({resolved, handler, outcome}) => [
    resolved ? `${resolved} → ${handler || 'no handler'}` : 'being resolved',
    element('small', '', outcome || 'under way')];
  showTable('faults', state.faults, {
    headings: ['Ago', 'Interaction', 'Raised', 'Resolved → handler'],
    empty: 'None so far.',
    cells: (fault) => [number(formatTime(Math.max(1, fault.seconds_ago))), runLink(state, fault.run, titleOf(fault)),
      fault.raised.map(raise), ending(fault)],
  });
}

function showPlayers(state, names) {
  const holder = ({player, run}) => names.get(player) ?? `run ${run}`;
  const signal = ({name, value, stale}) => `${name} is ${stale ? 'stale' : value}`;
  showTable('players', state.players, {
    headings: ['Name', 'Waits for', 'For'],
    empty: 'None is waiting.',
    cells: (player) => [player.name,
      player.state === 'running' ? element('span', 'quiet', 'running') : [player.waits_for, element('small', '',
        player.holders.length ? `behind ${player.holders.map(holder).join(', ')}` : player.signals.map(signal).join(', '))],
      player.state === 'waiting' && number(formatTime(player.seconds))],
  });
}

function showEquipment(state) {
  showTable('scans', state.scans, {
    headings: ['Driver', 'Period', 'Latest', 'Longest', 'Overruns'],
    cells: (scan) => [
      [scan.driver, scan.failed && element('span', 'bad', ' failed'),
        element('small', '', `${counted(scan.scans, 'scan')}, ${counted(scan.failures, 'failure')}`)],
      ...[scan.period_seconds, scan.latest_seconds, scan.longest_seconds].map((time) => number(formatTime(time))),
      scan.overruns],
  });
  showTable('nodes', state.nodes, {
    headings: ['This node', 'State', 'Members'],
    cells: (node) => [[node.name, element('small', '', node.namespace)],
      [element('span', node.joined ? 'good' : 'bad', node.joined ? 'joined' : 'cut off'),
        element('small', '', node.joined ? `etcd answers in ${formatTime(node.round_trip_seconds)}` : node.trouble),
        node.runs_in_doubt > 0 && element('small', '', `${counted(node.runs_in_doubt, 'run')} in doubt`)],
      node.members.join(', ')],
  });
  showTable('stores', state.stores, {
    cells: (store) => [store.path, store.failed ? element('span', 'bad', 'takes no writes')
      : counted(store.syncs, 'sync') + (store.syncs ? `, of ${formatTime(store.sync_seconds / store.syncs)}` : '')],
  });
  showTable('signals', state.signals, {
    cells: (signal) => [signal.name, element('span', 'quiet', signal.output ? 'out' : 'in'),
      signal.stale ? element('span', 'bad', 'stale') : signal.value],
  });
}
