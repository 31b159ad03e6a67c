// The visible stretch of the trace, on an axis of event order or of time.
'use strict';

class Axis {
  byTime = false;
  width = 1;
  from = 0;
  span = 1;

  constructor(clock) {
    this.clock = clock;
    this.showAll();
  }

  timeAt(position) {
    return this.clock[Math.max(0, Math.min(this.clock.length - 1, Math.ceil(position)))] ?? 0;
  }

  valueAt(position) { return this.byTime ? this.timeAt(position) : position; }
  toPixel(value) { return (value - this.from) / this.span * this.width; }
  x(position) { return this.toPixel(this.valueAt(position)); }
  markX(event) { return this.toPixel(this.byTime ? event.time : event.place); }

  get bounds() {
    const size = Math.max(1, this.valueAt(this.clock.length - 1));
    const margin = Math.max(size * 0.03, this.byTime ? 0 : 1);
    return [-margin, size + margin];
  }

  // The positions of the first and last events between two pixels.
  positions(left = 0, right = this.width) {
    const [from, to] = [left, right].map((x) => this.from + x / this.width * this.span);
    if (!this.byTime) return [from, to];
    return [firstIndex(this.clock, (time) => time >= from) - 0.5,
      firstIndex(this.clock, (time) => time > to) - 0.5];
  }

  #set(from, span) {
    const [least, most] = this.bounds;
    this.span = Math.min(most - least, Math.max(span, this.byTime ? 10 : 4));
    this.from = Math.max(least, Math.min(most - this.span, from + (span - this.span) / 2));
  }

  showAll() {
    const [least, most] = this.bounds;
    this.#set(least, most - least);
  }

  show(start, end) {
    const [from, to] = [this.valueAt(start), this.valueAt(end)];
    const instant = this.byTime && from === to;
    const margin = instant ? this.bounds[1] / this.clock.length * 10
      : Math.max((to - from) * 0.05, 1);
    this.#set(from - margin, to - from + 2 * margin);
  }

  centre(position) { this.#set(this.valueAt(position) - this.span / 2, this.span); }
  pan(pixels) { this.#set(this.from + pixels / this.width * this.span, this.span); }

  zoom(factor, x = this.width / 2) {
    const span = Math.max(this.span / factor, this.byTime ? 10 : 4);
    this.#set(this.from + (this.span - span) * x / this.width, span);
  }

  useTime(byTime) {
    const [start, end] = this.positions();
    this.byTime = byTime;
    this.show(start, end);
  }

  // Round values, about `gap` pixels apart.
  ticks(gap) {
    const rough = Math.max(1, this.span * gap / this.width);
    const power = 10 ** Math.floor(Math.log10(rough));
    const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
    const first = Math.ceil(this.from / step);
    const count = Math.floor(this.span / step) + 2;
    return {step, values: Array.from({length: count}, (_, i) => (first + i) * step)};
  }
}
