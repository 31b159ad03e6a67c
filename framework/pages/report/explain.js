// Says in words why a stage resolved as it did, and what followed. What happened always comes from
// the trace; the rules of recovery only supply the reason.
'use strict';

function ancestry(node) {
  const line = [];
  for (; node; node = node.parent) line.push(node);
  return line;
}

function commonAncestor(nodes) {
  return nodes.reduce((common, node) => {
    const line = new Set(ancestry(node));
    return ancestry(common).find((ancestor) => line.has(ancestor));
  });
}

const raisedNames = (stage) => [...new Set(stage.steps.filter(isRaise).map((e) => e.exception))];
const handlersAt = (node, stage) => node.handlers.filter(({parent}) => parent === stage.plan);
const handlerAfter = ({next, plan}) => (next?.plan.parent === plan ? next.plan : null);

// The strongest switch that was tripped in the stage, if any.
function trippedSwitch({steps, run}) {
  const places = steps.filter((step) => step.event === 'raised' && step.number);
  return run.outline.stops[Math.min(...places.map(({number}) => number)) - 1];
}

function analyse(stage) {
  const {outline} = stage.run;
  const names = raisedNames(stage);
  const raised = new Set(names.map((name) => outline.nodesByName.get(name)).filter(Boolean));
  const resolved = stage.resolved && outline.nodesByName.get(stage.resolved.exception);
  const matching = outline.combinations.find(({members}) => (
    new Set(members).size === raised.size && members.every((member) => raised.has(member))));
  const expected = matching?.result ?? (raised.size ? commonAncestor([...raised]) : null);
  const combination = !outline.customResolver && resolved === expected ? matching : null;
  const stop = stage.resolved && trippedSwitch(stage);
  const follows = stop?.handler && stage.next?.plan === stop.handler;
  const handler = follows ? stop.handler : handlerAfter(stage);
  return {names, raised, resolved, expected, combination, stop, handler};
}

const caution = (...children) => element('span', 'caution', children);

function explainResolution(stage, {names, raised, resolved, expected, combination, stop}) {
  if (!stage.resolved) {
    if (names.length) return phrase`The trace has no resolution for ${nameList(names)}.`;
    if (stage.abandoned) return 'Nothing was raised here.';
    if (stage.asserted) return 'Nothing was raised, and the assertions held.';
    return 'The trace has nothing raised in this stage.';
  }
  const result = stage.resolved.exception;
  const lead = phrase`Resolved to ${result}`;
  const all = nameList(names);
  if (!resolved) return [lead, '. ', caution('That is not a node of the exception tree.')];
  if (stop && result === 'stopped') {
    return [lead, phrase`: the switch ${stop.name} was tripped, which wins over every fault.`];
  }
  if (stage.run.outline.customResolver) return [lead, ' by the application’s own resolver.'];
  if (raised.size < names.length) {
    return [lead, '. ', caution('Something raised is not a node of the exception tree.')];
  }
  if (combination) return [lead, phrase`, the declared combination of ${all}.`];
  if (resolved === expected) {
    if (names.length === 1) return [lead, ', the only exception raised.'];
    return [lead, phrase`, the lowest common ancestor of ${all}.`];
  }
  if (!stage.started && !stage.previous) {
    return [lead, '. The trace starts during this stage, so not all that was raised is in it.'];
  }
  const rules = expected ? phrase`The rules give ${expected.name}.` : 'Nothing was raised.';
  return [lead, '. ', caution(rules, ' Run troupe check on this trace.')];
}

function explainHandler(stage, {resolved, handler, stop}) {
  if (stage.abandoned) {
    const lost = raisedNames(stage).includes('player_lost');
    const reason = lost ? 'a player was lost' : 'the enclosing stage was interrupted';
    return [`Abandoned: ${reason}, so no handler may run.`];
  }
  if (stop && !stop.handler) return ['That switch has no handler here, and no other may run.'];
  if (stop && handler === stop.handler) return [phrase`Its handler ${handler.name} ran.`];
  if (!resolved) return handler ? [phrase`Handler ${handler.name} ran.`] : [];
  const candidates = ancestry(resolved).flatMap((node) => handlersAt(node, stage));
  const undoThrew = stage.undoing.some(isFailedUndo);
  if (!handler) {
    const own = stage.plan.parent ? phrase` among the handlers of ${stage.plan.name}` : '';
    if (!candidates.length) {
      return [[phrase`There is no handler for ${resolved.name} or an ancestor`, own, '.']];
    }
    if (!stage.run.ended && !stage.next) return ['The trace ends before any handler starts.'];
    if (undoThrew) return ['No handler ran, and a compensation threw.'];
    if (stage.next) return ['No handler ran before more was raised.'];
  }
  const index = handler ? candidates.indexOf(handler) : candidates.length;
  if (index < 0) {
    return [caution(phrase`Handler ${handler.name} ran, but does not handle ${resolved.name}.`)];
  }
  const sentences = candidates.slice(0, Math.min(index, 8)).map((passed) => (
    explainPassingOver(stage, passed)));
  if (!handler) return [...sentences, 'No other handler applies.'];
  const node = handler.handles.name;
  const which = handler.handles === resolved ? ''
    : `, the nearest ancestor with ${index ? 'another' : 'a'} handler`;
  return [...sentences, [phrase`Handler ${handler.name} ran: it handles ${node}`, which, '.']];
}

function explainPassingOver(stage, handler) {
  const lead = phrase`Handler ${handler.name} was passed over`;
  if (!handler.retries) return caution(lead, ', which the rules do not explain.');
  let used = 0;
  let stopped = false;
  for (let earlier = stage; earlier; earlier = earlier.previous) {
    if (earlier !== stage && earlier.plan === handler) ++used;
    stopped ||= raisedNames(earlier).includes('stopped');
  }
  if (used >= handler.retries) return [lead, `: its retries (${handler.retries}) were used up.`];
  if (stopped) return [lead, ': it retries, and the run was stopped.'];
  return [lead, ': its retries were used up, or the run was stopped.'];
}

const outcomeMeanings = new Map([
  ['normal', 'The run ended normally, and committed.'],
  ['recovered', 'The run recovered, and committed.'],
  ['aborted', 'The run was aborted: everything is undone.'],
  ['failed', 'The run failed: a compensation threw, so the outside world may not be restored.'],
  ['unknown', 'The store failed during the commit, which may or may not be on disk.'],
  ['unfinished', 'The trace ends before the run does.'],
]);

function explain(stage, analysis) {
  const {run, plan, next} = stage;
  const sentences = [explainResolution(stage, analysis), ...explainHandler(stage, analysis)];
  if (analysis.handler?.rollbackFirst) sentences.push('It asks for the run to be undone first.');
  if (analysis.handler && next.resolved) {
    sentences.push(phrase`The handler in turn ended in ${next.resolved.exception}.`);
  }
  if (stage.decided) sentences.push([describeStep(stage.decided), '.']);
  if (stage.deferred) sentences.push([describeStep(stage.deferred), '.']);
  if (plan.retries && next && !next.plan.parent) sentences.push('It then retries the body.');
  const outcome = outcomeMeanings.get(run.outcome) ?? phrase`The run ended as ${run.outcome}.`;
  return [...sentences, [next && element('span', 'idle', 'Later: '), outcome]];
}

const decisionMeanings = new Map([
  ['retry', 'to retry the body'], ['finish', 'to finish'], ['give_up', 'to give up'],
]);

function describeStep(event) {
  const {role, exception, detail, number = 0} = event;
  switch (event.event) {
    case 'role_raised': return phrase`${role} raised ${exception}`;
    case 'role_interrupted': return phrase`${role} was interrupted`;
    case 'role_finished': return phrase`${role} finished`;
    case 'raised':
      return role ? phrase`${exception} was raised for ${role}` : phrase`${exception} was raised`;
    case 'compensated':
      return exception ? phrase`Compensation ${number} of ${role} threw ${exception}`
        : phrase`${role} ran compensation ${number}`;
    case 'undo_registered': return phrase`${role} registered compensation ${number}`;
    case 'resource_kept': return phrase`${role} kept resource ${number}`;
    case 'resource_released': return phrase`${role} released resource ${number}`;
    case 'rolled_back': return phrase`Shared objects were restored`;
    case 'resolved': return phrase`Resolved to ${exception}`;
    case 'abandoned': return phrase`The run was abandoned`;
    case 'asserted': return phrase`The assertions held`;
    case 'run_started': return phrase`The run started`;
    case 'run_ended': return phrase`The run ended`;
    case 'stage_started': return phrase`Stage ${event.stage.plan.name} started`;
    case 'role_started': return phrase`${role} started`;
    case 'role_paused': return phrase`${role} was paused by ${detail}`;
    case 'role_resumed': return phrase`${role} was no longer paused`;
    case 'asked': return phrase`${role} asked the operator`;
    case 'answered': return phrase`The operator answered ${role}`;
    case 'decided': return element('span', '', 'The handler decided ', decisionMeanings.get(detail));
    case 'deferred':
      return detail ? phrase`Undoing waited for the reset of ${detail}`
        : phrase`Undoing was left to the enclosing run`;
    case 'chosen': return element('span', '', phrase`${role} played its offer`, ` ${event.number}`);
    case 'withdrawn': return phrase`${role} left the queue without a run`;
    case 'left': return phrase`${role} left`;
    default: return phrase`${role} ${event.event}`;
  }
}
