// Reads the embedded trace, and connects the list, the timeline, the details and the keyboard.
'use strict';

function openReport(report) {
  const trace = new Trace(report.lines);
  showSummary(trace, report);
  if (!trace.events.length) {
    fill(byId('status'), 'This trace has no events.');
    return;
  }
  byId('status').hidden = true;
  byId('report').hidden = false;

  let selection = null;
  const select = (target, reveal = true) => {
    selection = target;
    list.mark(target.run ?? target);
    showDetails(target, select);
    timeline.mark(target, reveal);
  };
  const list = new RunList(trace, select);
  const timeline = new Timeline(trace, list.faults, select);
  const {axis} = timeline;

  const commands = new Map([
    ['n', () => list.step(1)],
    ['p', () => list.step(-1)],
    [']', () => selection?.next && select(selection.next)],
    ['[', () => selection?.previous && select(selection.previous)],
    ['+', () => axis.zoom(2)],
    ['=', () => axis.zoom(2)],
    ['-', () => axis.zoom(0.5)],
    ['0', () => axis.showAll()],
    ['f', () => timeline.fit()],
    ['ArrowLeft', () => axis.pan(-axis.width / 5)],
    ['ArrowRight', () => axis.pan(axis.width / 5)],
    ['/', () => byId('filter').focus()],
  ]);
  const perform = (key) => {
    commands.get(key)();
    timeline.redraw();
  };
  for (const control of document.querySelectorAll('[data-key]')) {
    control.title = `Key: ${control.dataset.key}`;
    control.addEventListener('click', () => perform(control.dataset.key));
  }
  document.addEventListener('keydown', (event) => {
    if (event.target === byId('filter') && event.key === 'Enter') {
      list.step(1);
      byId('scroller').focus({preventScroll: true});
    }
    const modified = (event.ctrlKey || event.metaKey || event.altKey) &&
      !event.getModifierState('AltGraph');
    if (modified || event.target.matches('#filter, select') || !commands.has(event.key)) return;
    event.preventDefault();
    perform(event.key);
  });

  // The console links to one run, as #run=7.
  const wanted = new URLSearchParams(location.hash.slice(1)).get('run');
  const run = trace.runs.get(Number(wanted));
  if (wanted && !run?.stages.length) {
    byId('warnings').append(element('li', '', `Run ${wanted} is not among the events that were kept.`));
  }
  const first = list.faults.find(({fault}) => fault);
  if (wanted && run?.stages.length) {
    byId('scope').value = 'all';
    byId('scope').dispatchEvent(new Event('input'));
    select(stageToShow(run));
    timeline.fit();
  } else if (first) select(first.fault.stage ?? first);
  else list.step(1);
  if (!selection) fill(byId('details'), element('p', 'idle', 'No run starts in this trace.'));
  timeline.redraw();
}

try {
  openReport(JSON.parse(byId('trace').textContent));
} catch (error) {
  byId('status').hidden = false;
  fill(byId('status'), `This trace could not be shown: ${error.message}`);
  throw error;
}
