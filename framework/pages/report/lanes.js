// Lays the players' parts out in rows: a lane for each player, and a row for each level of nesting.
'use strict';

const rowHeight = 42;
const mostRowsInLane = 64;

// Parts in a row never overlap, so a row can be searched by position.
function stackParts(player) {
  const rows = [];
  const depth = (part) => ancestry(part.run).length || Infinity;
  const parts = [...player.parts];
  // A partial trace may show a nested run before the one that encloses it.
  for (const part of parts) {
    for (const run of ancestry(part.run?.parent)) {
      const outer = run.parts.get(player);
      if (outer) outer.start = Math.min(outer.start, part.start);
    }
  }
  parts.sort((a, b) => a.start - b.start || depth(a) - depth(b) || 0);
  for (const part of parts) {
    let row = rows.find((other) => other.parts.at(-1).end <= part.start);
    if (!row && rows.length === mostRowsInLane) {
      row = rows.at(-1);
      row.parts.at(-1).end = part.start;
    }
    if (!row) rows.push(row = {player, depth: rows.length, parts: []});
    row.parts.push(part);
  }
  return rows.length ? rows : [{player, depth: 0, parts: []}];
}

function layOutLanes(trace) {
  const uses = new Map();
  for (const {name} of trace.players.values()) uses.set(name, (uses.get(name) ?? 0) + 1);
  for (const player of trace.players.values()) {
    player.rows = stackParts(player);
    player.ambiguous = !player.name || uses.get(player.name) > 1;
  }
}

function rowLabel({player, depth}, isFirstShown) {
  const id = player.ambiguous && element('span', 'idle', ` ${player.id}`);
  const name = [nameNode(player.name), id];
  if (depth === 0) return element('div', 'lane', name);
  return element('div', 'lane nested', `↳ nested${depth > 1 ? ` ×${depth}` : ''}`,
    isFirstShown && [' in ', name]);
}

// The items, in order of position, that touch the range.
function within(items, from, to, startOf = (item) => item.start, endOf = (item) => item.end) {
  return items.slice(firstIndex(items, (item) => endOf(item) >= from),
    firstIndex(items, (item) => startOf(item) > to));
}

function marksOf(part, from, to) {
  const place = (mark) => mark.place;
  const [first, last] = [Math.max(from, part.start), Math.min(to, part.end)];
  return [part.marks, part.run?.marks ?? []].flatMap((marks) => (
    within(marks, first, last, place, place)));
}
