// Usage: live_test.mjs PRODUCTION_CELL CHROMIUM TOOLS_DIRECTORY; see `run`.

import assert from 'node:assert/strict';
import {spawn} from 'node:child_process';
import {once} from 'node:events';
import {request} from 'node:http';
import {createRequire} from 'node:module';
import {connect} from 'node:net';
import {resolve} from 'node:path';
import {after, before, test} from 'node:test';

const [program, executablePath, tools] = process.argv.slice(2);
const {chromium} = createRequire(resolve(tools, 'package.json'))('playwright-core');
let cell;
let url;
let browser;
let page;
const problems = [];

before(async () => {
  cell = spawn(program, ['--serve', '0', '--presses', '2']);
  url = new URL(String(await once(cell.stderr, 'data')).match(/http\S+/)[0]);
  browser = await chromium.launch({
    executablePath,
    args: ['--disable-gpu', '--disable-quic', '--no-first-run', '--disable-background-networking',
      '--disable-component-update', '--disable-sync'],
  });
  page = await browser.newPage({viewport: {width: 1280, height: 720}});
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('console', (message) => message.type() === 'error' && problems.push(message.text()));
  page.on('request', (made) => made.url().startsWith(url.origin) || problems.push(made.url()));
  await page.goto(url.href);
});

after(async () => {
  await browser?.close();
  cell.kill('SIGKILL');
});

const shown = (selector, text) => page.locator(selector).filter({hasText: text}).first().waitFor();
const state = async () => (await fetch(new URL('/state', url))).json();

async function until(holds) {
  for (const end = Date.now() + 30000; Date.now() < end;) {
    const now = await state();
    if (holds(now)) return now;
  }
  assert.fail(`never: ${holds}`);
}

async function inject(first, second, transient) {
  await page.selectOption('#first', first);
  await page.selectOption('#second', second);
  await page.setChecked('#transient', transient);
  await page.click('#inject');
}

async function forgesMore() {
  const {forged} = await state();
  await until((now) => now.forged > forged + 2);
}

function statusOf(path, {method = 'GET', headers = {}, body} = {}) {
  return new Promise((done, fail) => {
    request(new URL(path, url), {method, headers}, (reply) => done(reply.resume().statusCode))
      .on('error', fail).end(body);
  });
}

test('listens on loopback, and shows blanks moving and interactions running', async () => {
  assert.equal(url.hostname, '127.0.0.1');
  await shown('#runs li', 'feed belt to barrier');
  const blank = page.locator('#cell .blank').first();
  const start = await blank.getAttribute('cx');
  await page.waitForFunction((x) => document.querySelector('#cell .blank').getAttribute('cx') !== x, start);
});

test('pauses, and takes single steps', async () => {
  await page.click('#pause');
  await shown('#status', 'Paused');
  const {step} = await until((now) => now.paused);
  await page.click('#step');
  await shown('#counts', `step ${step + 1},`);
  await page.selectOption('#speed', '500');
  assert.equal((await until((now) => now.speed === 500)).step, step + 1);
  await page.click('#pause');
  await forgesMore();
});

test('takes a failed press out of service, and back after a repair', async () => {
  await inject('press2-motor', '', false);
  await shown('#cell text', 'press 2, out of service');
  await shown('#tree .resolved', 'press');
  await forgesMore();
  await page.click('#repair');
  await until((now) => now.runs.every((run) => run.name !== 'test the press'));
});

test('lights the tree for two faults at once, stops safely, and starts again', async () => {
  await inject('robot-motor', 'crane-motor', false);
  await shown('#faulty', 'crane-motor, robot-motor');
  await shown('#tree .raised', /robot|crane/);
  await shown('#alarm', /suspects: (robot|crane)-motor/);
  await shown('#resolutions li', 'stop safely');
  await page.click('#repair');
  await shown('#status', 'Running');
  await forgesMore();
});

test('holds every axis while the plant goes on, and carries on afterwards', async () => {
  const afterSteps = async (steps) => {
    const {step} = await state();
    await page.waitForFunction((due) => latest.step >= due, step + steps);
    return (await state()).parts;
  };
  await page.click('#hold');
  await shown('#status', 'Held');
  assert.deepEqual(await afterSteps(20), await afterSteps(100));
  await page.click('#hold');
  await shown('#status', 'Running');
  await forgesMore();
});

test('stops in an emergency, even while paused', async () => {
  await page.click('#pause');
  await page.click('#emergency');
  await shown('#alarm', 'emergency stop');
  await page.click('#repair');
  await shown('#status', 'Paused');
  await page.click('#pause');
  await forgesMore();
});

test('refuses other hosts and origins, and bad or large requests', async () => {
  const json = {'Content-Type': 'application/json'};
  const post = (body, headers = json) => statusOf('/control', {method: 'POST', headers, body});
  assert.equal(await statusOf('/state', {headers: {Host: 'elsewhere.example'}}), 403);
  assert.equal(await statusOf('/state', {headers: {Host: `localhost:${url.port}`}}), 200);
  assert.equal(await post('{"action":"emergency"}', {...json, Origin: 'http://elsewhere.example'}), 403);
  assert.equal(await post('{"action":"emergency"}', {'Content-Type': 'text/plain'}), 415);
  assert.equal(await statusOf('/control'), 405);
  assert.equal(await statusOf('/other'), 404);
  for (const body of ['[', '7', '{"action":"speed","speed":0}', '{"action":"inject","faults":["<b>"]}']) {
    assert.equal(await post(body), 400, body);
  }
  assert.equal(await post(' '.repeat(2000)), 413);
  assert.equal(await statusOf('/', {headers: {Padding: 'x'.repeat(9000)}}), 413);
  assert.equal((await state()).stopped, false);
});

test('loads nothing from elsewhere, and reports no errors', () => assert.deepEqual(problems, []));

test('goes on beside clients that stall, never read, or vanish', async () => {
  await page.close();
  const sockets = Array.from({length: 100}, (_, i) => {
    const socket = connect(url.port, url.hostname).on('error', () => {}).pause();
    socket.write(i % 2 ? 'GET /sta' : `GET / HTTP/1.1\r\nHost: ${url.host}\r\n\r\n`.repeat(i < 10 ? 1000 : 1));
    return socket;
  });
  await Promise.all(sockets.map((socket) => once(socket, 'connect')));
  await statusOf('/state', {headers: {Connection: 'close'}}).catch(() => {});
  await forgesMore();
  for (const socket of sockets) socket.destroy();
});

test('makes a safe stop on Ctrl-C', async () => {
  cell.kill('SIGINT');
  assert.equal((await once(cell, 'exit'))[0], 130);
});
