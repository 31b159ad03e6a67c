// Usage: page_test.mjs TROUPE CHROMIUM TOOLS_DIRECTORY, from the top of the checkout; see `run`.

import assert from 'node:assert/strict';
import {execFileSync} from 'node:child_process';
import {mkdtempSync, readFileSync, rmSync, writeFileSync} from 'node:fs';
import {createRequire} from 'node:module';
import {tmpdir} from 'node:os';
import {join, resolve} from 'node:path';
import {pathToFileURL} from 'node:url';

import * as traces from './traces.mjs';

const [troupe, executablePath, tools] = process.argv.slice(2);
const {chromium} = createRequire(resolve(tools, 'package.json'))('playwright-core');
const directory = mkdtempSync(join(tmpdir(), 'troupe-page-'));
const tests = [];
const test = (name, body) => tests.push({name, body});
let page;
let problems;
let pages = 0;

const settle = () => page.evaluate(() => new Promise((done) => requestAnimationFrame(done)));

// Returns how many milliseconds the page took to load and draw.
async function openWrittenBy(...command) {
  const file = join(directory, `${++pages}.html`);
  execFileSync(troupe, [...command, file], {stdio: 'pipe'});
  await page.goto(pathToFileURL(file).href);
  await settle();
  return page.evaluate(() => performance.now());
}

function open(lines, tail = '') {
  const file = join(directory, 'cell.jsonl');
  writeFileSync(file, lines.map((line) => `${JSON.stringify(line)}\n`).join('') + tail);
  return openWrittenBy('report', file, '-o');
}

async function press(...keys) {
  for (const key of keys) await page.keyboard.press(key);
  await settle();
}

const texts = (selector) => page.locator(selector).allTextContents();
const picture = () => page.$eval('#canvas', (canvas) => canvas.toDataURL());
const elementCount = () => page.evaluate(() => document.querySelectorAll('*').length);
const steps = () => texts('#happened .what > :first-child');

async function shows(selector, ...expected) {
  const text = await page.innerText(selector);
  for (const part of expected) assert.ok(text.includes(part), `"${part}" is not in "${text}"`);
}

const nodesMarked = (tag) => page.$$eval(`#tree .tag.${tag}`, (tags) => (
  tags.map((node) => node.parentNode.firstChild.textContent)));

async function visibleEvents() {
  const numbers = (await page.innerText('#range')).replaceAll(',', '').match(/\d+/g).map(Number);
  return {first: numbers[0], last: numbers[1], count: numbers[1] - numbers[0] + 1};
}

// How many pixels of the timeline have one of the theme's colours.
const pixelsOf = (name) => page.$eval('#canvas', (canvas, property) => {
  const hex = getComputedStyle(canvas).getPropertyValue(property).trim();
  const {data} = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
  const wanted = [1, 3, 5].map((i) => parseInt(hex.slice(i, i + 2), 16));
  return data.filter((_, i) => i % 4 === 0 && wanted.every((v, j) => data[i + j] === v)).length;
}, `--${name}`);

test('a scenario shows its raises, combination and handler on opening', async () => {
  await openWrittenBy('run', 'examples/scenarios/jam_and_slip.yaml', '--report');
  await shows('#summary', '1 run', '2 players', '1 recovered');
  await shows('#lanes', 'arm', 'press');
  await shows('#happened', 'arm raised slip', 'press raised jam', 'press ran compensation');
  await shows('#why', 'Resolved to blank_lost, the declared combination of', 'Handler device ran');
  assert.deepEqual((await nodesMarked('raised')).sort(), ['jam', 'slip']);
  assert.deepEqual(await nodesMarked('resolved'), ['blank_lost']);
  assert.deepEqual(await nodesMarked('combined'), ['blank_lost']);
  assert.deepEqual(await nodesMarked('chosen'), ['device']);
  for (const colour of ['body-fill', 'handler-fill', 'compensation-fill', 'fault', 'resolved']) {
    assert.ok(await pixelsOf(colour) > 20, `nothing is drawn in the colour ${colour}`);
  }
});

test('a hold, a trip and the wait for its reset are shown and explained', async () => {
  await openWrittenBy('run', 'examples/scenarios/guard_door.yaml', '--report');
  await shows('#happened', 'filler was paused by pause', 'the stop switch "door" was tripped');
  await shows('#why', 'the switch door was tripped, which wins', 'Its handler door ran');
  assert.equal(await page.locator('#why .caution').count(), 0);
  await press(']');
  await shows('#why', 'Undoing waited for the reset of door');
});

test('a choice is drawn as one wait, and a dropped offer is no rejection', async () => {
  await openWrittenBy('run', 'examples/scenarios/shared_capper.yaml', '--report');
  await shows('#summary', '2 normal', '1 recovered');
  assert.doesNotMatch(await page.locator('#summary').innerText(), /rejected/);
  await press(']');
  await shows('#happened', 'line asked the operator');
});

test('each kind of fault is listed and explained', async () => {
  await open(traces.assorted());
  await shows('#summary', '1 normal', '2 recovered', '1 aborted', '1 failed', '1 rejected');
  assert.equal((await texts('#runs li')).length, 5);
  await shows('#details h2', 'load run 2');
  await shows('#why', 'Resolved to device, the lowest common ancestor of slip and jam');
  await shows('#happened', 'no grip', '2 ms');
  await press('n');
  assert.deepEqual(await steps(), [
    'timeout was raised', 'arm was interrupted', 'press was interrupted', 'Resolved to timeout',
    'Compensation 1 of press threw jam', 'Shared objects were restored']);
  await shows('#why', 'no handler for timeout', 'The run failed');
  await press('n', ']', ']');
  await shows('#why', 'again was passed over: its retries (1) were used up', 'Handler give up ran');
  await press('n');
  await shows('#why', 'Resolved to stopped by the application’s own resolver');
  await press('n');
  await shows('#details', 'rejected', 'nobody came for press');
});

test('nested runs are stacked in their players’ lanes, and linked', async () => {
  await open(traces.nested());
  assert.deepEqual(await texts('.lane'),
    ['left arm', '↳ nested', 'big press', '↳ nested', 'belt']);
  await shows('#details h2', 'load run 2', 'aborted');
  await press(']');
  await shows('#why', 'no handler for slip or an ancestor among the handlers of mend');
  await page.click('.related button');
  await shows('#details h2', 'cycle run 1', 'recovered');
  await shows('#happened', 'belt was interrupted');
  assert.deepEqual(await nodesMarked('chosen'), ['universal']);
});

test('the pointer selects, zooms and pans', async () => {
  const lines = traces.nested();
  await open(lines);
  const events = lines.filter((line) => line.event);
  const {x, y, width, height} = await page.locator('#canvas').boundingBox();
  const [handlerX, lastRowY] = [x + width * (events.length - 7) / events.length, y + height - 18];
  await page.mouse.click(handlerX, lastRowY);
  await shows('.chain [aria-current=true]', 'Handler park');
  await shows('#tip', 'cycle run 1, role belt');
  await page.keyboard.down('Control');
  await page.mouse.wheel(0, -300);
  await page.keyboard.up('Control');
  await page.waitForFunction(() => !document.getElementById('range').innerText.includes(' 1–'));
  const zoomed = await visibleEvents();
  assert.ok(zoomed.count < events.length / 2);
  await page.mouse.move(x + 100, lastRowY);
  await page.mouse.down();
  await page.mouse.move(x + 600, lastRowY);
  await page.mouse.up();
  await settle();
  assert.ok((await visibleEvents()).first < zoomed.first);
  await shows('.chain [aria-current=true]', 'Handler park');
});

test('the time axis and the dark theme redraw the timeline', async () => {
  await open(traces.nested());
  const byOrder = await picture();
  await page.selectOption('#axis', 'time');
  await settle();
  const byTime = await picture();
  assert.notEqual(byTime, byOrder);
  await page.emulateMedia({colorScheme: 'dark'});
  await page.waitForFunction((light) => document.getElementById('canvas').toDataURL() !== light,
    byTime);
  assert.ok(await pixelsOf('body-fill') > 100);
});

test('any name stays text', async () => {
  const {interaction, roles, exceptions, handler} = traces.oddNames;
  await open(traces.oddlyNamed());
  await shows('#details h2', interaction);
  await shows('#happened', ...roles.map((role, i) => `${role} raised ${exceptions[i]}`));
  await shows('#why', `Handler ${handler} ran`);
  assert.deepEqual(await nodesMarked('raised'), exceptions);
  assert.deepEqual(await page.evaluate(() => ({
    injected: 'injected' in window,
    images: document.images.length,
    overflows: document.documentElement.scrollWidth > innerWidth,
  })), {injected: false, images: 0, overflows: false});
  assert.ok(readFileSync(new URL(page.url()), 'utf8').includes(exceptions[1]));
});

test('the content security policy allows no source but the page', async () => {
  await open(traces.empty());
  const policy = await page.getAttribute('meta[http-equiv=Content-Security-Policy]', 'content');
  assert.match(policy, /^default-src 'none';/);
  const sources = policy.split(';').flatMap((rule) => rule.trim().split(/\s+/).slice(1));
  assert.deepEqual(new Set(sources), new Set(["'none'", "'unsafe-inline'"]));
});

test('empty, partial and cut-off traces say what is missing', async () => {
  await open(traces.empty());
  await shows('#status', 'no events');
  const lines = traces.nested();
  const raise = lines.findIndex((line) => line.event === 'role_raised');
  await open([{...lines[0], partial: true}, ...lines.slice(1, 3), ...lines.slice(raise + 1)]);
  await shows('#warnings', 'partial');
  await shows('#why', 'Resolved to jam. The trace starts during this stage', 'Handler mend ran');
  await open(lines.slice(0, raise + 1), '{"event":"role_int');
  assert.ok((await texts('#warnings li')).length > 0);
  await shows('#summary', '2 unfinished');
  await shows('#happened', 'arm raised jam', 'No end is recorded for press');
  await shows('#why', 'no resolution for jam');
});

test('a resolution that breaks the rules is shown as recorded, and flagged', async () => {
  await open(traces.misresolved());
  assert.deepEqual(await nodesMarked('resolved'), ['timeout']);
  await shows('#why', 'The rules give device', 'mend ran, but does not handle timeout');
});

test('every run of a senseless trace can be shown', async () => {
  for (const seed of [1, 2]) {
    await open(traces.nonsense(seed));
    await page.selectOption('#scope', 'all');
    if (seed === 2) await page.selectOption('#axis', 'time');
    const seen = await page.evaluate(async () => {
      const type = (key) => document.body.dispatchEvent(
        new KeyboardEvent('keydown', {key, bubbles: true}));
      const titles = new Set();
      for (let i = 0; i < 14; ++i) type('p');
      for (let i = 0; i < 14; ++i) {
        titles.add(document.querySelector('#details h2').textContent.match(/run \d+/)?.[0]);
        for (const key of '[]]]]]]]n') type(key);
        await new Promise((done) => requestAnimationFrame(done));
      }
      titles.delete(undefined);
      return titles.size;
    });
    assert.equal(seen, 11);
  }
});

// The median time that a key takes to handle and draw, in milliseconds.
const redrawTime = (keys) => page.evaluate(async (sequence) => {
  const frame = () => new Promise((done) => requestAnimationFrame(done));
  const times = [];
  for (const key of sequence) {
    let drawing;
    requestAnimationFrame(() => { drawing = performance.now(); });
    const start = performance.now();
    document.body.dispatchEvent(new KeyboardEvent('keydown', {key, bubbles: true}));
    const handling = performance.now() - start;
    await frame();
    document.getElementById('canvas').getContext('2d').getImageData(0, 0, 1, 1);
    times.push(handling + performance.now() - drawing);
  }
  return times.sort((a, b) => a - b)[times.length >> 1].toFixed(0);
}, keys);

for (const casts of [3, 5000]) {
  test(`100,000 events by ${2 * casts} players can be navigated in a small document`, async () => {
    const {lines, events, runs} = traces.large(casts);
    const loading = await open(lines);
    await shows('#summary', `${events.toLocaleString('en')} events`, '1 aborted');
    await shows('#details h2', 'load run 20 ');
    assert.ok(await elementCount() < 1500);
    const jumping = await redrawTime('nnnnnnn');
    await shows('#details h2', 'load run 160 ');

    await press('/');
    await page.keyboard.type('straw');
    await press('Enter');
    await shows('#details h2', `load run ${runs} `);
    await shows('#happened', 'press raised stopped', 'the last straw');
    await shows('#lanes', `press ${(runs - 1) % casts}`);
    const near = await visibleEvents();
    assert.ok(near.last === events && near.count < 100);
    assert.ok(await pixelsOf('fault') > 20);

    await page.uncheck('#cast');
    await press('0');
    assert.equal((await visibleEvents()).count, events);
    const whole = await redrawTime('0000000');
    assert.ok(await elementCount() < 1500);
    await press('+', '+');
    const zoomed = await visibleEvents();
    assert.ok(zoomed.count > events / 5 && zoomed.count < events / 3);
    await press('ArrowRight');
    assert.ok((await visibleEvents()).first > zoomed.first);
    await press('f');
    assert.deepEqual(await visibleEvents(), near);
    return `load ${loading.toFixed(0)} ms, next fault ${jumping} ms, whole trace ${whole} ms`;
  });
}

const browser = await chromium.launch({
  executablePath,
  args: ['--disable-gpu', '--disable-quic', '--no-first-run', '--disable-background-networking',
    '--disable-component-update', '--disable-sync'],
});
let failed = 0;
try {
  page = await browser.newPage({viewport: {width: 1280, height: 800}});
  page.on('pageerror', (error) => problems.push(error.stack));
  page.on('console', (message) => message.type() === 'error' && problems.push(message.text()));
  page.on('request', (request) => {
    if (!request.isNavigationRequest() || !request.url().startsWith('file:')) {
      problems.push(`a request for ${request.url()}`);
    }
  });
  for (const {name, body} of tests) {
    problems = [];
    try {
      await page.emulateMedia({colorScheme: 'light'});
      const note = await body();
      assert.equal(problems.length, 0, 'the page had errors or made requests');
      console.log(`ok    ${name}${note ? ` (${note})` : ''}`);
    } catch (error) {
      ++failed;
      console.log([`FAIL  ${name}`, error.stack, ...new Set(problems)].join('\n'));
    }
  }
} finally {
  await browser.close();
  rmSync(directory, {recursive: true});
}
console.log(`${tests.length - failed} passed, ${failed} failed`);
process.exitCode = failed ? 1 : 0;
