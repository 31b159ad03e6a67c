// The timeline's state, and what the pointer does to it. Only the rows in view are drawn.
'use strict';

const lanesShownAtFirst = 12;
const eventsAtAGlance = 50;

class Timeline {
  #painter = new Painter();
  #rows = [];
  #selection = null;
  #pending = false;
  #trace;
  #faults;

  constructor(trace, faults, select) {
    layOutLanes(trace);
    this.#trace = trace;
    this.#faults = faults.filter(({fault}) => fault).map(({fault}) => fault.place);
    this.axis = new Axis(trace.clock);
    byId('cast').checked = trace.players.size > lanesShownAtFirst;
    byId('axis').value = 'order';
    byId('axis').options[1].disabled = trace.duration === 0;
    this.#listen(select);
    this.#chooseRows();
    showLegend(this.#painter);
  }

  mark(selection, reveal) {
    this.#selection = selection;
    if (reveal) {
      this.#chooseRows();
      this.fit();
    }
    this.redraw();
  }

  // Shows the selection with as much around it as can be read at a glance.
  fit() {
    const selection = this.#selection;
    if (!selection) return;
    const withQueueing = (run) => [run.start - run.parts.size, run.end];
    const runs = ancestry(selection.run).reverse().map(withQueueing);
    const own = [selection.start, (selection.next ?? selection).end];
    const focus = selection.fault?.place ?? selection.start;
    const shorter = (limit) => ([start, end]) => end - start <= limit;
    const range = [[0, this.#trace.events.length - 1], ...runs].find(shorter(eventsAtAGlance)) ??
      [...runs.slice(-1), own].find(shorter(400)) ?? [focus - 40, focus + 40];
    this.axis.show(...range);
    const player = selection.fault?.player ?? this.#cast()[0];
    const top = this.#rows.indexOf(player.rows[0]) * rowHeight;
    const scroller = byId('scroller');
    const room = scroller.clientHeight - rulerHeight - player.rows.length * rowHeight;
    if (top < scroller.scrollTop || top > scroller.scrollTop + room) {
      scroller.scrollTop = top - Math.max(0, room / 2);
    }
    this.redraw();
  }

  redraw() {
    if (this.#pending) return;
    this.#pending = true;
    requestAnimationFrame(() => {
      this.#pending = false;
      this.#draw();
    });
  }

  #cast() {
    const {run, player} = this.#selection;
    return run ? [...run.parts.keys()] : [player];
  }

  #chooseRows() {
    let players = [...this.#trace.players.values()];
    if (byId('cast').checked && this.#selection) {
      const cast = new Set(this.#cast());
      players = players.filter((player) => cast.has(player));
    }
    this.#rows = players.flatMap((player) => player.rows);
    byId('rows').style.height = `${rulerHeight + this.#rows.length * rowHeight + 4}px`;
  }

  #draw() {
    const {axis} = this;
    const painter = this.#painter;
    const {scrollTop, clientWidth, clientHeight} = byId('scroller');
    axis.width = Math.max(1, clientWidth - byId('names').offsetWidth);
    painter.begin(byId('canvas'), axis.width, clientHeight);
    painter.ruler(axis, clientHeight);
    painter.pen.beginPath();
    painter.pen.rect(0, rulerHeight, axis.width, clientHeight);
    painter.pen.clip();
    const first = Math.max(0, Math.floor(scrollTop / rowHeight));
    const rows = this.#rows.slice(first, first + Math.ceil(clientHeight / rowHeight) + 1);
    const offset = first * rowHeight - scrollTop;
    rows.forEach((row, i) => {
      const y = rulerHeight + offset + i * rowHeight;
      if (row.depth === 0) painter.box('line', 0, y, axis.width, 1);
      painter.row(row, y, axis, this.#selection);
    });
    fill(byId('lanes'), rows.map((row, i) => rowLabel(row, i === 0)));
    byId('lanes').style.marginTop = `${offset}px`;
    byId('view').style.height = `${clientHeight}px`;
    painter.begin(byId('strip'), axis.width, 16);
    painter.strip(axis, this.#faults, 16);

    const total = this.#trace.events.length;
    const [from, to] = axis.positions();
    const [low, high] = [Math.max(1, Math.ceil(from) + 1), Math.min(total, Math.floor(to) + 1)];
    fill(byId('range'), low > high ? 'No events here' : phrase`Events ${low}–${high} of ${total}`);
  }

  // What is under the pointer: a part, and within it perhaps a mark or a span.
  #find({offsetX: x, offsetY: y}) {
    if (y < rulerHeight) return null;
    const top = y - rulerHeight + byId('scroller').scrollTop;
    const row = this.#rows[Math.floor(top / rowHeight)];
    const nearest = (items, gap) => items.reduce(
      (best, item) => (best && gap(best) <= gap(item) ? best : item), null);
    const gap = ({start, end}) => Math.max(this.axis.x(start) - x, x - this.axis.x(end));
    const [from, to] = this.axis.positions(x - 7, x + 7);
    const part = nearest(within(row?.parts ?? [], from, to), gap);
    if (!part) return null;
    const mark = nearest(marksOf(part, from, to), (event) => Math.abs(this.axis.markX(event) - x));
    const span = nearest(within(part.spans, from, to), gap);
    const around = part.run && stageAt(part.run, to);
    return {part, mark, span, target: mark?.stage ?? span?.stage ?? around ?? part};
  }

  #hover(event) {
    const found = this.#find(event);
    const tip = byId('tip');
    tip.hidden = !found;
    byId('canvas').style.cursor = found ? 'pointer' : '';
    if (!found) return;
    const {part, mark, span} = found;
    const times = span && [span.start, span.end].map((at) => formatTime(this.axis.timeAt(at)));
    const doing = span?.look === 'compensation' ? 'Compensation' : span && stageTitle(span.stage);
    const role = part.role && phrase`, role ${part.role}`;
    fill(tip, element('div', '', runTitle(part.run ?? part), role),
      mark ? element('ol', 'steps', stepItem(mark))
        : element('div', 'idle', span ? [doing, `, ${times.join(' to ')}`] : 'Waiting'));
    tip.style.left = `${Math.max(0, Math.min(event.clientX + 12, innerWidth - 360))}px`;
    tip.style.top = `${event.clientY + 16}px`;
  }

  #listen(select) {
    const {axis} = this;
    const canvas = byId('canvas');
    const on = (node, type, action, options) => node.addEventListener(type, (event) => {
      action(event);
      this.redraw();
    }, options);
    let drag = null;
    on(canvas, 'pointerdown', (event) => {
      if (event.button !== 0) return;
      drag = {x: event.clientX, moved: false};
      canvas.setPointerCapture(event.pointerId);
    });
    canvas.addEventListener('pointermove', (event) => {
      if (!drag) return this.#hover(event);
      if (!drag.moved && Math.abs(event.clientX - drag.x) < 4) return undefined;
      axis.pan(drag.x - event.clientX);
      drag = {x: event.clientX, moved: true};
      byId('tip').hidden = true;
      return this.redraw();
    });
    on(canvas, 'pointerup', (event) => {
      const found = drag && !drag.moved && this.#find(event);
      drag = null;
      if (found) select(found.target, false);
    });
    on(canvas, 'pointercancel', () => { drag = null; });
    on(canvas, 'pointerleave', () => { byId('tip').hidden = true; });
    on(canvas, 'dblclick', (event) => axis.zoom(3, event.offsetX));
    on(canvas, 'wheel', (event) => {
      const unit = event.deltaMode ? 30 : 1;
      const [dx, dy] = [event.deltaX * unit, event.deltaY * unit];
      byId('tip').hidden = true;
      if (event.ctrlKey || event.metaKey) axis.zoom(Math.exp(-dy / 200), event.offsetX);
      else if (event.shiftKey || Math.abs(dx) > Math.abs(dy)) axis.pan(dx || dy);
      else return;
      event.preventDefault();
    }, {passive: false});
    for (const type of ['pointerdown', 'pointermove']) {
      byId('strip').addEventListener(type, (event) => {
        if (event.buttons !== 1) return;
        axis.centre(event.offsetX / axis.width * axis.clock.length);
        this.redraw();
      });
    }
    on(byId('scroller'), 'scroll', () => { byId('tip').hidden = true; });
    on(byId('axis'), 'change', () => axis.useTime(byId('axis').value === 'time'));
    on(byId('cast'), 'change', () => {
      this.#chooseRows();
      this.fit();
    });
    on(matchMedia('(prefers-color-scheme: dark)'), 'change', () => showLegend(this.#painter));
    new ResizeObserver(() => this.redraw()).observe(byId('scroller'));
  }
}
