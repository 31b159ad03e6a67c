// Shows the exception tree, marked with what one stage raised, resolved and handled.
'use strict';

const wholeTreeLimit = 40;

function treeView(stage, {raised, resolved, combination, handler}) {
  const {nodes, nodesByName, combinations} = stage.run.outline;
  const raisers = new Map([...raised].map((node) => [node, new Set()]));
  for (const step of stage.steps.filter(isRaise)) {
    if (step.role) raisers.get(nodesByName.get(step.exception))?.add(step.role);
  }
  const marked = [nodes[0], resolved, handler?.handles, ...[...raised].slice(0, wholeTreeLimit)];
  const involved = new Set(marked.flatMap(ancestry));
  const tag = (kind, ...children) => [' ', element('span', `tag ${kind}`, children)];

  const tags = (node) => {
    const roles = [...raisers.get(node) ?? []];
    const members = (entry) => entry.members.slice(0, 8).map((member, i) => (
      [i > 0 && ' + ', nameNode(member.name)]));
    const declared = combinations.filter((entry) => entry.result === node && entry !== combination);
    const used = combination?.result === node ? [combination] : [];
    return [
      raised.has(node) && tag('raised', '▲ raised', roles.length && [' by ', nameList(roles)]),
      node === resolved && tag('resolved', '◆ resolved'),
      [...used, ...declared.slice(0, 3)].map((entry) => (
        tag(entry === combination ? 'combined' : 'unused', '= ', members(entry),
          entry.members.length > 8 && ' + …'))),
      handlersAt(node, stage).slice(0, 8).map((plan) => (plan === handler
        ? tag('chosen', phrase`► handler ${plan.name} ran`)
        : tag('unused', phrase`handler ${plan.name}`))),
    ];
  };

  const branch = (node) => {
    const shown = node.children.filter((child) => (
      nodes.length <= wholeTreeLimit || involved.has(child)));
    // Leaves with nothing to say, such as most built-in nodes, share one line.
    const isPlain = (child) => !involved.has(child) && !child.children.length &&
      !tags(child).flat().some(Boolean);
    const plain = shown.filter(isPlain);
    const hidden = node.children.length - shown.length;
    const children = [
      ...shown.filter((child) => !plain.includes(child)).map(branch),
      plain.length && element('li', 'idle', plain.map((leaf, i) => (
        [i > 0 && ' · ', nameNode(leaf.name)]))),
      hidden && element('li', 'idle', `${formatCount(hidden)} more`),
    ].filter(Boolean);
    const label = element('div', involved.has(node) ? 'node' : 'node idle',
      nameNode(node.name), tags(node));
    return element('li', '', label, children.length && element('ul', '', children));
  };
  return element('ul', 'tree', branch(nodes[0]));
}
