// Pieces of the page. The program's text only ever becomes text nodes.

const byId = (id) => document.getElementById(id);
const longestText = 400;
const rowsAtFirst = 50;
const rowsWanted = new Map();  // By the id of a list.

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), {className});
  const clipped = (child) => (
    typeof child === 'string' && child.length > longestText ? `${child.slice(0, longestText)}…` : child);
  made.append(...children.flat().filter((child) => child || child === 0).map(clipped));
  return made;
}

function link(address, text) {
  return Object.assign(element('a', '', text), {href: address});
}

// Changes only what differs, so that a click is not lost and text can be selected.
function update(shown, fresh) {
  const wanted = [...fresh.childNodes];
  while (shown.childNodes.length > wanted.length) shown.lastChild.remove();
  wanted.forEach((node, index) => {
    const old = shown.childNodes[index];
    if (!old) shown.append(node);
    else if (old.isEqualNode(node)) return;
    else if (old.cloneNode().isEqualNode(node.cloneNode())) update(old, node);
    else old.replaceWith(node);
  });
}

function fill(id, ...children) {
  update(byId(id), element('div', '', ...children));
}

function formatTime(seconds) {
  if (seconds < 1e-3) return `${Math.round(seconds * 1e6)} µs`;
  if (seconds < 1) return `${Number((seconds * 1e3).toPrecision(3))} ms`;
  if (seconds < 60) return `${seconds.toFixed(seconds < 10 ? 1 : 0)} s`;
  const minutes = Math.floor(seconds / 60);
  if (minutes < 60) return `${minutes} min ${Math.floor(seconds % 60)} s`;
  return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

const counted = (count, noun) => `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
const number = (text) => element('span', 'number', text);

function textsIn(value) {
  if (typeof value === 'string') return [value];
  return value && typeof value === 'object' ? Object.values(value).flatMap(textsIn) : [];
}

// Only the first rows that match the filter are made. With no `empty` text, an empty list is hidden.
function showTable(id, items, {headings, cells, empty}) {
  byId(id).parentElement.hidden = !items.length && !empty;
  const words = byId('filter').value.toLowerCase().split(/\s+/).filter(Boolean);
  const matches = (item) => {
    const text = textsIn(item).join('\n').toLowerCase();
    return words.every((word) => text.includes(word) || word === String(item.id));
  };
  const found = words.length ? items.filter(matches) : items;
  const shown = found.slice(0, rowsWanted.get(id) ?? rowsAtFirst);
  if (!shown.length) return fill(id, element('p', 'quiet', items.length ? 'Nothing matches the filter.' : empty));
  const row = (item) => element('tr', '', cells(item).map((cell) => element('td', '', cell)));
  const more = element('button', '', `Show more of ${found.length.toLocaleString('en')}`);
  more.dataset.more = id;
  return fill(id, element('table', '',
    headings && element('tr', '', headings.map((heading) => element('th', '', heading))),
    shown.map(row)), found.length > shown.length && more);
}
