// Turns names, numbers and times into text and elements. Nothing here ever parses markup.
'use strict';

const byId = (id) => document.getElementById(id);

// Strings among the children become text nodes, and empty children are left out.
function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  for (const child of children.flat(Infinity)) if (child) node.append(child);
  return node;
}

function button(className, action, ...children) {
  const node = element('button', className, children);
  node.type = 'button';
  node.addEventListener('click', action);
  return node;
}

function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter(Boolean));
}

function clip(text, limit) {
  if (text.length <= limit) return text;
  return text.slice(0, limit).replace(/[\ud800-\udbff]$/, '') + '…';
}

const shortName = (name) => clip(name || '(unnamed)', 80);

// Isolated, so that a right-to-left name cannot reorder the sentence around it.
function nameNode(name) {
  const node = element('bdi', 'name', shortName(name));
  if (name && node.textContent !== name) node.title = clip(name, 2000);
  return node;
}

function messageNode(message) {
  return message ? element('bdi', 'message', clip(message, 1000)) : null;
}

// A template tag. Strings become names, numbers are formatted and elements are kept.
function phrase(words, ...values) {
  const show = (value) => {
    if (typeof value === 'number') return formatCount(value);
    return value instanceof Object ? value : nameNode(value);
  };
  const shown = values.map(show);
  return element('span', '', words.map((word, i) => [word, shown[i]]));
}

function nameList(names) {
  const items = names.slice(0, 8).map(nameNode);
  if (names.length > 8) items.push(`${formatCount(names.length - 8)} more`);
  const joint = (i) => (i === items.length - 1 ? ' and ' : ', ');
  return element('span', '', items.map((item, i) => [i > 0 && joint(i), item]));
}

const countFormat = new Intl.NumberFormat('en');
const formatCount = (count) => countFormat.format(count);
const counted = (count, noun) => `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;

// Shows enough digits to tell apart times that are `precision` nanoseconds from each other.
function formatTime(nanoseconds, precision = nanoseconds / 1e6) {
  if (nanoseconds === 0) return '0 s';
  const units = [[1e9, 's'], [1e6, 'ms'], [1e3, 'µs']];
  const [size, unit] = units.find(([least]) => nanoseconds >= least) ?? [1, 'ns'];
  const digits = Math.max(0, Math.ceil(Math.log10(size / Math.max(precision, 1))));
  return `${Number((nanoseconds / size).toFixed(digits))} ${unit}`;
}

const outcomeSigns = new Map([
  ['normal', '✓'], ['recovered', '↻'], ['aborted', '■'], ['failed', '‼'], ['rejected', '⊘'],
  ['unknown', '?'],
  ['unfinished', '…'],
]);

function outcomeBadge(outcome, count) {
  const sign = outcomeSigns.get(outcome);
  const amount = count === undefined ? '' : `${formatCount(count)} `;
  const text = `${sign ?? '?'} ${amount}${shortName(outcome)}`;
  return element('span', sign ? `badge ${outcome}` : 'badge', text);
}

// Keeps one page of `items` in the document, starting with the page that holds index `first`.
function paged(list, items, size, render, first = 0) {
  const range = element('span');
  let start = Math.max(0, first - (first % size));
  const turn = (pages) => {
    start += pages * size;
    const shown = items.slice(start, start + size);
    fill(list, shown.map(render));
    list.scrollTop = 0;
    range.replaceChildren(phrase`${start + 1}–${start + shown.length} of ${items.length}`);
    earlier.disabled = start === 0;
    later.disabled = start + size >= items.length;
  };
  const earlier = button('', () => turn(-1), 'Earlier');
  const later = button('', () => turn(1), 'Later');
  turn(0);
  return [list, items.length > size && element('div', 'pager', earlier, range, later)];
}
