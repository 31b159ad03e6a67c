// The controls, the lists and the exception tree.

const byId = (id) => document.getElementById(id);
let latest = null;
let litUntil = null;  // By run.

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), {className});
  made.append(...children);
  return made;
}

// Leaves it alone if nothing has changed, so that its text can be selected.
function fill(id, ...children) {
  const fresh = element('div', '', ...children);
  if (fresh.innerHTML !== byId(id).innerHTML) byId(id).replaceChildren(...fresh.childNodes);
}

function showTree(state) {
  // A resolution stays lit while its run goes on or the cell is stopped, and long enough to be seen.
  const fresh = litUntil ? performance.now() + 1500 : 0;
  litUntil = new Map(state.resolutions.map(({run}) => [run, litUntil?.get(run) ?? fresh]));
  const lit = state.resolutions.filter((one, i) => (
    state.resolutions.findIndex((other) => other.run === one.run) === i &&
    (state.runs.some((run) => run.id === one.run) || (state.stopped && i === 0) ||
      performance.now() < litUntil.get(one.run))));
  const marks = (name) => [
    lit.some((one) => one.raised.includes(name)) ? 'raised' : '',
    lit.some((one) => one.resolved === name) ? 'resolved' : '',
  ].join(' ');
  const below = (parent) => state.tree.filter((node) => node.parent === parent).map(({name}) => (
    element('li', '', element('span', marks(name), name), element('ul', '', ...below(name)))));
  fill('tree', ...below(''));
}

function showSpeed(speed) {
  const options = [...byId('speed').options];
  if (!options.some((option) => Number(option.value) === speed)) {
    byId('speed').add(new Option(`${speed} steps/s`, speed), options.find((option) => Number(option.value) > speed));
  }
  byId('speed').value = speed;
}

function show(state) {
  if (!latest) {
    for (const id of ['first', 'second']) byId(id).append(...Object.keys(state.parts).map((name) => new Option(name)));
  }
  if (state.speed !== latest?.speed) showSpeed(state.speed);
  latest = state;
  fill('status', state.stopped ? 'Stopped safely' : state.paused ? 'Paused' : state.held ? 'Held' : 'Running');
  byId('status').className = state.stopped ? 'bad' : '';
  fill('counts', `step ${state.step.toLocaleString()}, ${state.forged} forged`);
  fill('pause', state.paused ? 'Resume' : 'Pause');
  fill('hold', state.held ? 'Unhold' : 'Hold');
  byId('alarm').hidden = !state.alarm;
  fill('alarm', element('b', '', 'Alarm: '), `${state.alarm}. Press Repair to start again.`);
  const faulty = Object.keys(state.parts).filter((name) => state.parts[name].faulty);
  fill('faulty', faulty.length ? `Faulty: ${faulty.join(', ')}` : '');
  fill('runs', ...state.runs.map(({name, key, stage, nested}) => element(
    'li', nested ? 'nested' : '', name + (key && state.presses === 2 ? ` (press ${key})` : ''),
    element('small', stage ? 'handling' : '', stage || 'body'))));
  fill('resolutions', ...state.resolutions.map(({name, raised, resolved, handler, messages}) => element(
    'li', '', `${name}: ${[...new Set(raised)].join(' + ')} → ${resolved} → ${handler || 'no handler'}`,
    element('small', '', [...new Set(messages)].join('; ')))));
  showTree(state);
  drawCell(byId('cell'), state);
}

function showTrouble(text) {
  fill('status', text);
  byId('status').className = 'bad';
}

async function poll() {
  let wait = document.hidden ? 1000 : 30;
  try {
    const state = await (await fetch('/state', {signal: AbortSignal.timeout(3000)})).json();
    if (state) show(state);
  } catch {
    showTrouble('No connection to the cell');
    wait = 1000;
  }
  setTimeout(poll, wait);
}

function ask(action, details = {}) {
  const request = {method: 'POST', headers: {'Content-Type': 'application/json'}, body: JSON.stringify({action, ...details})};
  fetch('/control', request).catch(() => showTrouble('No connection to the cell'));
}

for (const id of ['step', 'repair', 'emergency']) byId(id).onclick = () => ask(id);
byId('pause').onclick = () => ask(latest?.paused ? 'resume' : 'pause');
byId('hold').onclick = () => ask(latest?.held ? 'unhold' : 'hold');
byId('speed').onchange = () => ask('speed', {speed: Number(byId('speed').value)});
byId('faults').onsubmit = (event) => {
  event.preventDefault();
  ask('inject', {faults: [byId('first').value, byId('second').value].filter(Boolean), transient: byId('transient').checked});
};
poll();
