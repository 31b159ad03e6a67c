// Draws the timeline on a canvas. The work depends on what is in view, and anything too narrow to
// see is merged with its neighbours.
'use strict';

const rulerHeight = 34;
const barTop = 18;
const barHeight = 19;

// The shape, colour and label of each mark. Labels with a lower rank get room first.
const markStyles = new Map([
  ['role_raised', {shape: 'triangle', colour: 'fault', rank: 0, label: (e) => e.exception}],
  ['raised', {shape: 'triangle', colour: 'fault', rank: 0, label: (e) => e.exception}],
  ['compensated', {shape: 'triangle', colour: 'fault', rank: 0, label: (e) => e.exception}],
  ['resolved', {shape: 'diamond', colour: 'resolved', rank: 1, label: (e) => e.exception}],
  ['role_interrupted', {shape: 'cross', colour: 'text', rank: 2, label: () => 'interrupted'}],
  ['withdrawn', {shape: 'cross', colour: 'fault', rank: 2, label: () => 'withdrew'}],
  ['abandoned', {shape: 'cross', colour: 'resolved', rank: 3, label: () => 'abandoned'}],
  ['run_ended', {shape: 'square', colour: 'text', rank: 3, label: (e) => e.detail}],
  ['rolled_back', {shape: 'back', colour: 'compensation', rank: 4, label: () => 'restored'}],
  ['role_paused', {shape: 'pause', colour: 'handler', rank: 2, label: () => 'paused'}],
  ['role_resumed', {shape: 'forward', colour: 'handler', rank: 5, label: () => ''}],
  ['deferred', {shape: 'pause', colour: 'compensation', rank: 3, label: () => 'deferred'}],
  ['chosen', {shape: 'forward', colour: 'text', rank: 5, label: (e) => `offer ${e.number}`}],
  ['asked', {shape: 'pause', colour: 'resolved', rank: 3, label: () => 'asked'}],
  ['answered', {shape: 'forward', colour: 'resolved', rank: 3, label: (e) => e.detail}],
  ['resource_kept', {shape: 'square', colour: 'compensation', rank: 5, label: () => 'keeps'}],
  ['resource_released', {shape: 'square', colour: 'compensation', rank: 5, label: () => 'releases'}],
]);

const shapes = {
  triangle: 'M0 -7L7 6H-7Z',
  diamond: 'M0 -7L7 0L0 7L-7 0Z',
  square: 'M-4 -4H4V4H-4Z',
  back: 'M-5 0L4 -6V6Z',
  forward: 'M5 0L-4 -6V6Z',
  pause: 'M-5 -6H-1.5V6H-5ZM1.5 -6H5V6H1.5Z',
  cross: 'M-6 -4L-4 -6L0 -2L4 -6L6 -4L2 0L6 4L4 6L0 2L-4 6L-6 4L-2 0Z',
};

class Painter {
  #paths = new Map(Object.entries(shapes).map(([name, path]) => [name, new Path2D(path)]));

  // Sizes and clears the canvas, and picks up the colours of the current theme.
  begin(canvas, width, height) {
    const scale = window.devicePixelRatio;
    canvas.width = Math.max(1, Math.round(width * scale));
    canvas.height = Math.max(1, Math.round(height * scale));
    Object.assign(canvas.style, {width: `${width}px`, height: `${height}px`});
    this.pen = canvas.getContext('2d');
    this.pen.scale(scale, scale);
    const style = getComputedStyle(document.documentElement);
    const colours = new Map();
    this.colour = (name) => {
      if (!colours.has(name)) colours.set(name, style.getPropertyValue(`--${name}`));
      return colours.get(name);
    };
    this.pen.font = `12px ${style.fontFamily}`;
    this.pen.textBaseline = 'middle';
    this.width = width;
  }

  box(colour, x, y, width, height) {
    this.pen.fillStyle = this.colour(colour);
    this.pen.fillRect(x, y, width, height);
  }

  text(colour, text, x, y) {
    this.pen.fillStyle = this.colour(colour);
    this.pen.fillText(text, x, y);
  }

  measure(text) { return this.pen.measureText(text).width; }
  #clamp(x) { return Math.max(-8, Math.min(this.width + 8, x)); }

  shape(name, colour, x, y) {
    const {pen} = this;
    pen.translate(x, y);
    pen.lineWidth = 2.5;
    pen.strokeStyle = this.colour('panel');
    pen.stroke(this.#paths.get(name));
    pen.fillStyle = this.colour(colour);
    pen.fill(this.#paths.get(name));
    pen.translate(-x, -y);
  }

  waiting(left, right, y, queueing) {
    const {pen} = this;
    pen.setLineDash(queueing ? [2, 3] : []);
    pen.lineWidth = 2;
    pen.strokeStyle = this.colour('idle');
    pen.beginPath();
    pen.moveTo(this.#clamp(left), y);
    pen.lineTo(this.#clamp(right), y);
    pen.stroke();
    pen.setLineDash([]);
  }

  // A body is plain, a handler has slanted stripes and a compensation has upright ones. Returns
  // whether one of the labels fitted.
  bar(look, from, to, y, labels = [], selected = false) {
    const {pen} = this;
    const left = this.#clamp(from);
    const width = Math.max(2, this.#clamp(to) - left);
    this.box(width < 5 ? look : `${look}-fill`, left, y, width, barHeight);
    if (width < 5) return false;
    pen.strokeStyle = this.colour(look);
    pen.lineWidth = 1;
    if (look !== 'body') {
      const slant = look === 'handler' ? barHeight : 0;
      pen.save();
      pen.beginPath();
      pen.rect(left, y, width, barHeight);
      pen.clip();
      pen.beginPath();
      for (let x = left - slant; x < left + width; x += slant ? 7 : 4) {
        pen.moveTo(x, y + barHeight);
        pen.lineTo(x + slant, y);
      }
      pen.globalAlpha = 0.55;
      pen.stroke();
      pen.restore();
    }
    pen.lineWidth = selected ? 2.5 : 1;
    if (selected) pen.strokeStyle = this.colour('text');
    pen.strokeRect(left, y + 0.5, width, barHeight - 1);
    const x = Math.max(left, 0) + 6;
    const label = width > 24 && labels.find((text) => x + this.measure(text) + 7 < left + width);
    if (!label) return false;
    this.box(`${look}-fill`, x - 2, y + 3, this.measure(label) + 4, barHeight - 6);
    this.text('text', label, x, y + barHeight / 2 + 0.5);
    return true;
  }

  ruler(axis, height) {
    const caption = (colour, text, x, y) => {
      if (x >= -4 && x + 4 + this.measure(text) <= this.width) this.text(colour, text, x + 4, y);
    };
    const {step, values} = axis.ticks(110);
    for (const value of values) {
      const x = Math.round(axis.toPixel(axis.byTime ? value : value - 1));
      if (axis.byTime ? value < 0 : value < 1 || value > axis.clock.length) continue;
      this.box('grid', x, axis.byTime ? 18 : 2, 1, axis.byTime ? height : 14);
      if (axis.byTime) caption('idle', formatTime(value, step), x, 26);
      else caption('idle', `#${formatCount(value)}`, x, 9);
    }
    if (axis.byTime) return;
    // A time is shown where the clock moves on, as often as there is room.
    const {clock} = axis;
    const precision = (axis.timeAt(axis.from + axis.span) - axis.timeAt(axis.from)) / 1000;
    for (let at = Math.max(0, Math.ceil(axis.from)); at < clock.length;) {
      const [x, time] = [Math.round(axis.x(at)), clock[at]];
      if (x > this.width) break;
      const label = formatTime(time, precision || undefined);
      if (clock[at - 1] !== time) this.box('grid', x, 18, 1, height);
      caption('text', label, x, 26);
      const room = Math.ceil(axis.positions(x + this.measure(label) + 30)[0]);
      at = Math.max(room, firstIndex(clock, (other) => other > time));
    }
  }

  row(row, y, axis, selection) {
    const [from, to] = axis.positions(-10, this.width + 10);
    const marks = [];
    const captions = [];
    const faults = new Set();
    let covered = -Infinity;
    for (const part of within(row.parts, from, to)) {
      const [left, right] = [axis.x(part.start), axis.x(part.end)];
      const selected = part === selection || (part.run && part.run === selection?.run);
      if (right - left < 14 && !selected) {
        const fault = (part.run ?? part).fault;
        if (fault) faults.add(Math.round(axis.markX(fault)));
        if (right < covered) continue;
        const [edge, width] = [Math.floor(left), Math.max(1, Math.floor(right - left))];
        this.box(part.run ? 'body' : 'idle', edge, y + barTop + 4, width, barHeight - 8);
        covered = edge + width;
        continue;
      }
      if (selected) {
        const edge = this.#clamp(left - 4);
        this.box('selected', edge, y + 1, this.#clamp(right + 4) - edge, rowHeight - 1);
      }
      this.#part(part, y + barTop, axis, selection, within(part.spans, from, to), captions);
      for (const mark of marksOf(part, from, to)) marks.push(mark);
    }
    for (const x of faults) this.box('fault', x - 1, y + 8, 2, 12);
    this.#marks(marks, captions, y, axis);
  }

  // The name of a handler that does not fit in its bar is added to `captions`.
  #part(part, y, axis, selection, spans, captions) {
    const entered = part.run ? Math.max(part.start, part.run.start) : part.end;
    this.waiting(axis.x(part.start), axis.x(entered), y + barHeight / 2, true);
    this.waiting(axis.x(entered), axis.x(part.end), y + barHeight / 2, false);
    const role = clip(part.role ?? '', 24);
    let covered = -Infinity;
    for (const {look, stage, start, end, number = ''} of spans) {
      const [left, right] = [axis.x(start), axis.x(end)];
      if (right < covered) continue;
      covered = Math.max(right, left + 1);
      const name = clip(look === 'body' ? part.outline.name : stage.plan.name, 32);
      const labels = look === 'compensation' ? [`undo ${number}`, 'undo']
        : [`${name}: ${role}`, name, ...(look === 'body' ? [clip(name, 6)] : [])];
      if (!this.bar(look, left, right, y, labels, stage === selection) && look === 'handler') {
        captions.push({x: (left + right) / 2, colour: 'handler', rank: 1.5, label: () => name});
      }
    }
  }

  #marks(events, captions, y, axis) {
    const marks = [];
    const places = new Set();
    for (const event of events) {
      const style = markStyles.get(event.event);
      const x = axis.markX(event);
      const place = Math.round(x / 4) * 8 + style?.rank;
      if (!style || places.has(place)) continue;
      places.add(place);
      marks.push({event, x, ...style});
    }
    marks.sort((a, b) => b.rank - a.rank);
    const middle = y + barTop + barHeight / 2;
    for (const {shape, colour, x} of marks) this.shape(shape, colour, x, middle);
    const taken = [];
    const labelled = [...marks, ...captions].sort((a, b) => a.rank - b.rank).slice(0, 100);
    for (const {event, x, colour, label, rank} of labelled) {
      const text = clip(label(event) ?? '', 28);
      const width = this.measure(text);
      const centred = Math.max(2, Math.min(this.width - width - 2, x - width / 2));
      const [before, after] = [x - width + 5, x - 5];
      const edges = rank === 0 ? [before, centred, after] : [centred, after, before];
      const left = edges.find((edge) => (
        edge >= 0 && edge + width <= this.width &&
        taken.every(([start, end]) => edge > end + 6 || edge + width < start - 6)));
      if (left === undefined || x < 0 || x > this.width) continue;
      taken.push([left, left + width]);
      this.text(colour, text, left, y + 10);
    }
  }

  // The whole trace in event order, with its faults and the stretch that is in view.
  strip(axis, faults, height) {
    const x = (position) => (position + 0.5) / axis.clock.length * this.width;
    const [left, right] = axis.positions().map((at) => Math.max(0, Math.min(this.width, x(at))));
    const [edge, width] = [Math.min(left, this.width - 5), Math.max(5, right - left)];
    this.box('body-fill', edge, 0, width, height);
    for (const column of new Set(faults.map((at) => Math.round(x(at))))) {
      const inside = Math.max(2, Math.min(this.width - 4, column));
      this.box('fault', inside, 5, faults.length > 100 ? 1 : 2, height - 10);
    }
    this.pen.strokeStyle = this.colour('text');
    this.pen.strokeRect(edge + 0.5, 0.5, width - 1, height - 1);
  }
}

function showLegend(painter) {
  const mark = (kind) => () => {
    const {shape, colour} = markStyles.get(kind);
    painter.shape(shape, colour, 8, 10);
  };
  const entries = [
    ['queueing', 24, () => painter.waiting(0, 24, 10, true)],
    ['waiting for others', 24, () => painter.waiting(0, 24, 10, false)],
    ...['body', 'handler', 'compensation'].map((look) => (
      [look, 24, () => painter.bar(look, 1, 23, 0)])),
    ['raised', 16, mark('raised')],
    ['interrupted', 16, mark('role_interrupted')],
    ['paused', 16, mark('role_paused')],
    ['resolved', 16, mark('resolved')],
    ['restored', 16, mark('rolled_back')],
    ['outcome', 16, mark('run_ended')],
  ];
  fill(byId('legend'), entries.map(([label, width, draw]) => {
    const canvas = element('canvas');
    painter.begin(canvas, width, 20);
    draw();
    return element('li', '', canvas, label);
  }));
}
