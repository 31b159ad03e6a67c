// The cell from above. The robot is at the origin, and positions come in steps of each motor.

const polar = (degrees, radius) => [Math.cos, Math.sin].map((f) => radius * f(degrees * Math.PI / 180));
const arm1Tip = (robot, reach) => polar(90 + 5 * robot, 150 + 6 * reach);
const arm2Tip = (robot, reach) => polar(-35 + 5 * robot, 150 + 10 * reach);
const sites = {table: arm1Tip(10, 5), press: arm1Tip(-18, 10), press2: arm1Tip(-30, 10), drop: arm2Tip(-14, 2)};
const craneX = -440;
const onFeed = (step) => [craneX + (step - 3) * (sites.table[0] - craneX) / 49, sites.table[1]];
const onDeposit = (step) => [sites.drop[0] + step * (craneX - sites.drop[0]) / 72, sites.drop[1]];

function drawCell(svg, state) {
  const shapes = [];
  const part = (name) => state.parts[name];
  const at = (motor) => part(`${motor}-motor`).position;
  const fault = (...names) => (names.some((name) => part(name).faulty) ? ' faulty' : '');
  const add = (tag, attributes, text = '') => {
    const shape = document.createElementNS(svg.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) shape.setAttribute(name, value);
    shape.textContent = text;
    shapes.push(shape);
  };
  const box = ([x, y], width, height, style, turn = 0) => add('rect', {
    x: x - width / 2, y: y - height / 2, width, height, rx: 4, class: style, transform: `rotate(${turn} ${x} ${y})`,
  });
  const line = ([x1, y1], [x2, y2], style) => add('line', {x1, y1, x2, y2, class: style});
  const disc = ([cx, cy], r, style) => add('circle', {cx, cy, r, class: style});
  const label = ([x, y], text) => add('text', {x, y}, text);
  const lamp = (place, name, r = 5) => disc(place, r, `lamp${part(name).on ? ' on' : ''}${fault(name)}`);

  // What cannot be seen from above is shown as a level beside the device, with its switches.
  const level = ([x, y], share, style, switches = []) => {
    box([x, y], 10, 64, `steel${style}`);
    box([x, y + 28 - 56 * share], 16, 6, 'level');
    switches.forEach((name, i) => lamp([x + 18, y + 28 - 56 * i / (switches.length - 1)], name));
  };
  const belt = (name, along, length, barrier, side) => {
    const [[from, y], [to]] = [along(-6), along(length)];
    box([(from + to) / 2, y], Math.abs(to - from), 44, `steel${fault(`${name}-motor`, `${name}-jam`)}`);
    lamp([along(barrier)[0], y + 32 * side], `${name}-barrier`);
    label([along(12)[0], y + 42 * side + 5], `${name} belt`);
  };
  const press = (name, title) => {
    const [x, y] = sites[name];
    box([x, y], 70, 70, `steel${fault(`${name}-motor`)}`);
    level([x + 52, y], at(name) / 25, '', ['bottom', 'middle', 'top'].map((end) => `${name}-${end}-sensor`));
    const retired = state.runs.some((run) => run.name === 'test the press' && run.key === (name === 'press' ? '1' : '2'));
    label([x + 10, y + 54], title + (retired ? ', out of service' : ''));
  };

  belt('feed', onFeed, 46, 36, 1);
  belt('deposit', onDeposit, 78, 54, -1);
  const [tableX, tableY] = sites.table;
  box(sites.table, 58, 58, `steel${fault('table-turn-motor', 'table-turn-sensor')}`, 5 * at('table-turn'));
  level([tableX + 58, tableY + 26], at('table-lift') / 19, fault('table-lift-motor'), ['table-bottom-sensor', 'table-top-sensor']);
  label([tableX, tableY + 62], 'table');
  press('press', 'press');
  if (state.presses === 2) press('press2', 'press 2');

  const places = {
    'table': sites.table, 'press': sites.press, 'press 2': sites.press2,
    'arm 1': arm1Tip(at('robot'), at('arm1')), 'arm 2': arm2Tip(at('robot'), at('arm2')),
    'crane': [craneX, sites.drop[1] + at('crane') * (tableY - sites.drop[1]) / 57],
  };
  line([craneX, sites.drop[1] - 40], [craneX, tableY + 40], `rail${fault('crane-motor')}`);
  lamp([craneX, sites.drop[1] - 46], 'crane-deposit-sensor');
  lamp([craneX, tableY + 46], 'crane-feed-sensor');
  box(places.crane, 50, 30, `steel${fault('crane-motor')}`);
  level([craneX - 52, places.crane[1]], 1 - at('hoist') / 26, fault('hoist-motor', 'hoist-sensor'));
  label([craneX + 30, -15], 'crane');
  for (const n of [1, 2]) line([0, 0], places[`arm ${n}`], `arm${fault(`arm${n}-motor`, `arm${n}-sensor`)}`);
  disc([0, 0], 34, `steel${fault('robot-motor', 'robot-sensor')}`);
  label([0, 5], 'robot');

  for (const {place, position, forged} of state.blanks) {
    const spot = places[place] ?? (place === 'feed belt' ? onFeed : onDeposit)(position);
    disc(spot, 18, `blank${forged ? ' forged' : ''}`);
  }
  for (const name of ['arm 1', 'arm 2', 'crane']) lamp(places[name], `${name.replace(' ', '')}-magnet`, 7);
  [['blank', 'blank'], ['blank forged', 'forged'], ['lamp on', 'on']].forEach(([style, text], i) => {
    disc([70 + 85 * i, 190], 7, style);
    label([104 + 85 * i, 195], text);
  });
  svg.replaceChildren(...shapes);
}
