// The panel for the selection: a stage of a run, or a player's wait that led to no run.
'use strict';

const stepSigns = new Map([
  ['role_raised', '▲'], ['raised', '▲'], ['role_interrupted', '✕'], ['role_finished', '✓'],
  ['resolved', '◆'], ['compensated', '↶'], ['rolled_back', '◄'], ['withdrawn', '⊘'],
  ['role_paused', '‖'], ['role_resumed', '►'], ['deferred', '‖'], ['decided', '◆'], ['asked', '?'],
  ['answered', '✓'], ['resource_kept', '['], ['resource_released', ']'],
]);

const detailIsInStep = new Set(['role_paused', 'decided', 'deferred']);

function runTitle({outline, id, key}) {
  return [nameNode(outline.name), key && phrase` [${key}]`, id && ` run ${id}`];
}

function stageTitle({plan, pause, started, previous}) {
  if (pause) return 'Pause before retry';
  if (!started && previous?.plan === plan) return 'While undoing';
  if (plan.parent) return phrase`Handler ${plan.name}`;
  return previous ? 'Body, retried' : 'Body';
}

function stepItem(event) {
  const {player, role} = event;
  const fault = isRaise(event) || isFailedUndo(event);
  return element('li', fault ? 'fault' : '',
    element('span', 'sign', fault ? '▲' : stepSigns.get(event.event)),
    element('span', 'what', describeStep(event),
      player?.name && player.name !== role &&
        element('small', '', phrase`player ${player.name}`),
      event.detail !== event.exception && !detailIsInStep.has(event.event) &&
        messageNode(event.detail)),
    element('span', 'when', `${formatTime(event.time)} · #${formatCount(event.at + 1)}`));
}

const stepList = (events) => paged(element('ol', 'steps'), events, 50, stepItem);
const column = (id, title, ...children) => Object.assign(
  element('section', '', element('h3', '', title), children), {id});

function stageChain(selected, select) {
  const {stages} = selected.run;
  return paged(element('ol', 'chain'), stages, 12, (stage) => {
    const choice = button(stage.plan.parent ? 'handler' : 'body', () => select(stage),
      stageTitle(stage), stage.resolved && phrase` ◆ ${stage.resolved.exception}`);
    choice.setAttribute('aria-current', stage === selected);
    return element('li', '', choice);
  }, stages.indexOf(selected));
}

const stageToShow = (run) => run.fault?.stage ?? run.stages[0];

function relatives(stage, select) {
  const {run} = stage;
  const link = (other, target) => button('link', () => select(target),
    runTitle(other), ' ', outcomeBadge(other.outcome));
  const nested = run.nested.filter((inner) => stageAt(run, inner.start) === stage);
  nested.sort((a, b) => Boolean(b.fault) - Boolean(a.fault));
  return [
    run.parent &&
      element('div', 'related', 'Nested in ', link(run.parent, stageAt(run.parent, run.start))),
    !run.parent && run.parentId &&
      element('div', 'related', `Nested in run ${run.parentId}, which the trace does not show.`),
    nested.length && element('div', 'related', 'Nested runs ', paged(element('span'), nested, 8,
      (inner) => link(inner, stageToShow(inner)))),
  ];
}

function stageDetails(stage, select) {
  const {run} = stage;
  const analysis = analyse(stage);
  const steps = [...stage.steps, stage.resolved, ...stage.undoing].filter(Boolean);
  const playing = [...run.parts.values()].filter((part) => part.playing?.stage === stage);
  const log = element('details', '', element('summary', '', `All ${
    counted(run.events.length, 'event')} of this run`));
  log.addEventListener('toggle', () => log.append(element('div', '', stepList(run.events))),
    {once: true});
  return [
    element('div', 'heading', element('h2', '', runTitle(run), ' ', outcomeBadge(run.outcome)),
      stageChain(stage, select)),
    relatives(stage, select),
    element('div', 'columns',
      column('happened', 'What happened, in order',
        !stage.started && !stage.previous &&
          element('p', 'idle', 'The start of this stage is not in the trace.'),
        stepList(steps),
        playing.length && element('p', 'caution',
          phrase`No end is recorded for ${nameList(playing.map((part) => part.role))}.`)),
      column('why', 'Why, and what followed',
        explain(stage, analysis).map((sentence) => element('p', '', sentence))),
      column('tree', 'Exception tree', treeView(stage, analysis))),
    log,
  ];
}

function waitDetails(part) {
  const {player, role, withdrawal, outcome} = part;
  return [
    element('div', 'heading',
      element('h2', '', runTitle(part), ' ', outcome && outcomeBadge(outcome))),
    element('div', 'columns', column('happened', 'What happened',
      element('p', '', phrase`${player.name} queued for the role ${role}.`),
      withdrawal ? stepList([withdrawal]) : element('p', '', 'The trace shows no run for it.'))),
  ];
}

function showDetails(selection, select) {
  const panel = byId('details');
  const hadFocus = panel.contains(document.activeElement);
  fill(panel, selection.plan ? stageDetails(selection, select) : waitDetails(selection));
  if (hadFocus) panel.querySelector('[aria-current=true]')?.focus({preventScroll: true});
}
