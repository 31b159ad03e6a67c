// Fetches the state, and connects the panels and the controls.

let latest = null;

function showStatus(text, style) {
  fill('status', text);
  byId('status').className = style;
}

function showHeader(state) {
  document.title = `${state.title} – Troupe console`;
  fill('title', state.title);
  const set = state.switches.filter((each) => each.set);
  const tripped = set.filter(({hold}) => !hold);
  const listed = (switches) => switches.map(({name}) => name).join(', ');
  if (tripped.length) showStatus(`Stopped by ${listed(tripped)}`, 'bad');
  else if (set.length) showStatus(`Held by ${listed(set)}`, 'held');
  else showStatus('Live', 'good');
  fill('counts', `${counted(state.players.length, 'player')}, ${counted(state.runs.length, 'run')}`);
  const download = Object.assign(link('/trace.jsonl', 'Download the trace'), {download: 'trace.jsonl'});
  fill('links', state.views.map(({title, path}) => link(path, title)),
    state.recording && [link('/timeline', 'Timeline'), download], link('/metrics', 'Metrics'));
}

function show(state) {
  latest = state;
  const names = new Map(state.players.map(({id, name}) => [id, name]));
  for (const panel of [showHeader, showControls, showQuestions, showChains, showRuns, showQueues,
    showFaults, showPlayers, showSwitches, showEquipment]) panel(state, names);
}

async function refresh() {
  let state = null;
  try {
    state = await (await fetch('/state.json', {signal: AbortSignal.timeout(10000)})).json();
  } catch {
    showStatus('No connection to the program', 'bad');
  }
  document.body.classList.toggle('offline', !state);
  if (state) show(state);
}

// A large program is asked less often.
async function poll() {
  const start = performance.now();
  try {
    if (!document.hidden) await refresh();
  } finally {
    setTimeout(poll, Math.min(5000, Math.max(500, 5 * (performance.now() - start))));
  }
}

document.addEventListener('click', async ({target, detail: clicks}) => {
  const {command, more} = target.dataset ?? {};
  if (more) {
    rowsWanted.set(more, (rowsWanted.get(more) ?? rowsAtFirst) + 200);
    show(latest);
  }
  if (command && !(clicks > 1 && target.classList.contains('guarded'))) {
    await giveCommand(command);
    await refresh();
  }
});
byId('filter').addEventListener('input', () => latest && show(latest));
window.addEventListener('hashchange', takeToken);
takeToken();
poll();
