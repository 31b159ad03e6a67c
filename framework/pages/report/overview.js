// The summary, and the list of runs to jump to. An entry is a run or a rejected player's part.
'use strict';

function showSummary(trace, {title, warnings}) {
  document.title = `${title} – Troupe report`;
  fill(byId('title'), nameNode(title));
  const counts = new Map([...outcomeSigns.keys()].map((outcome) => [outcome, 0]));
  for (const {outcome} of [...trace.runs.values(), ...trace.rejections]) {
    const known = counts.has(outcome) ? outcome : 'unknown';
    counts.set(known, (counts.get(known) ?? 0) + 1);
  }
  const sizes = [counted(trace.runs.size, 'run'), counted(trace.players.size, 'player'),
    counted(trace.events.length, 'event'), formatTime(trace.duration)];
  fill(byId('summary'), element('span', 'idle', sizes.join(' · ')),
    [...counts].map(([outcome, count]) => count && [' ', outcomeBadge(outcome, count)]));
  const notes = [...warnings];
  if (trace.partial) notes.push('This trace is partial: runs may have begun before it does.');
  fill(byId('warnings'), notes.slice(0, 20).map((note) => element('li', '', messageNode(note))));
}

class RunList {
  #entries;
  #shown = [];
  #current = null;
  #select;

  constructor(trace, select) {
    // A run that is merely unfinished comes after those with a fault.
    const position = (entry) => entry.fault?.place ?? (entry.ended ? entry.start : entry.end);
    this.#entries = [...trace.runs.values(), ...trace.rejections]
      .sort((a, b) => position(a) - position(b));
    this.#select = select;
    this.faults = this.#entries.filter((entry) => entry.fault || entry.outcome !== 'normal');
    byId('scope').options[0].textContent = `Faults (${formatCount(this.faults.length)})`;
    byId('scope').options[1].textContent = `All (${formatCount(this.#entries.length)})`;
    byId('scope').value = this.faults.length ? 'faults' : 'all';
    for (const id of ['scope', 'filter']) byId(id).addEventListener('input', () => this.#filter());
    this.#filter();
  }

  // Selects the listed entry after the current one, or before it.
  step(direction) {
    let index = this.#shown.indexOf(this.#current);
    if (index < 0) {
      const rank = this.#entries.indexOf(this.#current);
      const earlier = new Set(this.#entries.slice(0, Math.max(0, rank)));
      index = firstIndex(this.#shown, (entry) => !earlier.has(entry)) - (direction > 0 ? 1 : 0);
    }
    const entry = this.#shown[index + direction];
    if (entry) this.#open(entry);
  }

  mark(entry) {
    this.#current = entry;
    const hadFocus = byId('runs').contains(document.activeElement);
    const scrolled = byId('runs').firstChild.scrollTop;
    this.#render();
    const list = byId('runs').firstChild;
    const item = list.querySelector('[aria-current=true]');
    if (!item) return;
    const lowest = item.offsetTop + item.offsetHeight - list.clientHeight;
    list.scrollTop = Math.min(item.offsetTop, Math.max(scrolled, lowest));
    if (hadFocus) item.focus({preventScroll: true});
  }

  #open(entry) { this.#select(entry.stages ? stageToShow(entry) : entry); }

  #filter() {
    const words = byId('filter').value.toLowerCase().split(/\s+/).filter(Boolean);
    const matches = (entry) => words.every((word) => (
      word === String(entry.id) || (entry.searchText ??= searchText(entry)).includes(word)));
    this.#shown = (byId('scope').value === 'all' ? this.#entries : this.faults).filter(matches);
    this.#render();
  }

  #render() {
    const item = (entry) => {
      const choice = button('', () => this.#open(entry),
        element('span', 'line', element('span', '', runTitle(entry)), outcomeBadge(entry.outcome)),
        element('span', 'line idle', element('span', '', gist(entry)),
          element('span', 'when', formatTime((entry.fault ?? entry.events[0]).time))));
      choice.setAttribute('aria-current', entry === this.#current);
      return element('li', '', choice);
    };
    fill(byId('runs'), this.#shown.length
      ? paged(element('ol'), this.#shown, 50, item, this.#shown.indexOf(this.#current))
      : element('p', 'idle', 'Nothing to list.'));
  }
}

function searchText(entry) {
  const words = new Set([entry.outline.name, entry.key, entry.outcome, entry.id && 'run']);
  for (const event of entry.events ?? [entry.fault]) {
    words.add(event.exception).add(event.detail).add(event.role).add(event.player?.name);
    words.add(event.stage?.plan.name);
  }
  return [...words].join('\n').toLowerCase();
}

function gist({fault}) {
  if (!fault) return '';
  if (!fault.stage) return messageNode(clip(fault.detail ?? '', 120));
  const names = raisedNames(fault.stage);
  const result = fault.stage.resolved?.exception;
  if (!names.length) return nameNode(result ?? fault.exception ?? 'abandoned');
  const changed = result && (names.length > 1 || names[0] !== result);
  return [nameList(names), changed && phrase` → ${result}`];
}
