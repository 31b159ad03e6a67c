// Usage: console_test.mjs FOLDER_OF_PROGRAMS CHROMIUM TOOLS_DIRECTORY FOLDER_OF_PROMETHEUS; see `run`.

import assert from 'node:assert/strict';
import {spawn, spawnSync} from 'node:child_process';
import {once} from 'node:events';
import {mkdtempSync, rmSync, writeFileSync} from 'node:fs';
import {createRequire} from 'node:module';
import {createServer} from 'node:net';
import {tmpdir} from 'node:os';
import {join, resolve} from 'node:path';
import {after, before, test} from 'node:test';
import {setTimeout as pause} from 'node:timers/promises';

const [programs, executablePath, tools, prometheusFolder] = process.argv.slice(2);
const {chromium} = createRequire(resolve(tools, 'package.json'))('playwright-core');
const scratch = mkdtempSync(join(tmpdir(), 'troupe-'));
const children = [];
const problems = [];
let browser;
let line;
let crowd;

async function open(program, options, stream) {
  const child = spawn(join(programs, program), options);
  children.push(child);
  const url = new URL(String(await once(child[stream], 'data')).match(/http\S+/)[0]);
  child.stdout.resume();
  child.stderr.resume();
  const page = await browser.newPage({viewport: {width: 1280, height: 720}});
  page.setDefaultTimeout(90000);
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('request', (made) => made.url().startsWith(url.origin) || problems.push(made.url()));
  await page.goto(url.href);
  return {
    child,
    url,
    page,
    shown: (selector, text) => page.locator(selector).filter({hasText: text}).first().waitFor(),
    press: (name) => page.getByRole('button', {name, exact: true}).first().click(),
    get: async (path) => (await fetch(new URL(path, url))).text(),
  };
}

// Asks until the answer is truthy.
async function until(ask) {
  for (const end = Date.now() + 90000; Date.now() < end; await pause(100)) {
    const answer = await ask().catch(() => null);
    if (answer) return answer;
  }
  return assert.fail(`never: ${ask}`);
}

function promtool(text) {
  const {status, stdout, stderr} = spawnSync(join(prometheusFolder, 'promtool'), ['check', 'metrics'], {input: text});
  return [status, `${stdout}${stderr}`.trim()];
}

before(async () => {
  browser = await chromium.launch({
    executablePath,
    args: ['--disable-gpu', '--disable-quic', '--no-first-run', '--disable-background-networking',
      '--disable-component-update', '--disable-sync'],
  });
  line = await open('bottling-line', ['--serve', '0', '--totals', join(scratch, 'totals')], 'stderr');
});

after(async () => {
  await browser?.close();
  await Promise.all(children.map((child) => child.kill('SIGKILL') && once(child, 'exit')));
  rmSync(scratch, {recursive: true, force: true});
});

test('starts the bottling line, and takes the token out of the address', async () => {
  assert.equal(line.url.hostname, '127.0.0.1');
  await line.shown('#status', 'Stopped by stop');
  assert.ok(!line.page.url().includes('token'));
  await line.press('start');
  await line.shown('#reply', 'in the state stopped it takes only');
  await line.press('reset');
  await line.shown('#reply', 'pressed "reset"');
  await line.shown('#signals tr', /^state.*idle/);
  await line.press('start');
  await line.shown('#reply', 'pressed "start"');
  await line.shown('#scans td', /scans/);
});

test('shows a blocked run with its cause, and answers its question', async () => {
  line.child.stdin.write('break caps\n');
  await line.shown('#stuck .chain li:last-child', /as "line" in "cap".* waits for an answer from the operator/);
  await line.shown('#faults tr', /cap.*→.*under way/);
  line.child.stdin.write('repair\n');
  await line.press('retry');
  await line.shown('#reply', /answered .* with "retry"/);
  await line.shown('#faults tr', /recovered|normal/);
});

test('holds the line, with every motor and valve off', async () => {
  await line.press('hold');
  await line.shown('#status', 'Held by hold');
  await line.shown('#stuck', 'held by "hold"');
  const {signals} = JSON.parse(await line.get('/state.json'));
  const outputs = signals.filter(({output}) => output);
  assert.ok(outputs.length > 8);
  assert.deepEqual(outputs.filter(({value}) => !['0', 'false'].includes(value)), []);
});

test('a real Prometheus scrapes the line and returns its count of runs', async () => {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const address = `127.0.0.1:${probe.address().port}`;
  await new Promise((done) => probe.close(done));
  writeFileSync(join(scratch, 'prometheus.yml'), JSON.stringify({
    scrape_configs: [{job_name: 'line', scrape_interval: '1s', static_configs: [{targets: [line.url.host]}]}],
  }));
  children.push(spawn(join(prometheusFolder, 'prometheus'), [`--config.file=${scratch}/prometheus.yml`,
    `--storage.tsdb.path=${scratch}/data`, `--web.listen-address=${address}`], {stdio: 'ignore'}));
  // The line is held, so the count stands still. The trace is another way to the same number.
  const ended = (await line.get('/trace.jsonl')).split('\n').filter((event) => event.includes('"run_ended"')).length;
  assert.ok(ended > 2);
  const scraped = await until(async () => {
    const reply = await (await fetch(`http://${address}/api/v1/query?query=sum(troupe_runs_total)`)).json();
    return reply.data.result[0].value[1];
  });
  assert.equal(Number(scraped), ended);
});

test('promtool has no complaint, though it has of a bad name', async () => {
  const text = await line.get('/metrics');
  for (const part of ['exceptions_total', 'scan_overruns_total', 'store_syncs_total']) assert.match(text, new RegExp(part));
  assert.deepEqual(promtool(text), [0, '']);
  assert.notEqual(promtool(text.replaceAll('troupe_runs_total', 'troupe_runs'))[0], 0);
});

test('opens a run into its timeline, and gives the trace', async () => {
  const [download] = await Promise.all([line.page.waitForEvent('download'), line.page.getByText('Download the trace').click()]);
  assert.equal(spawnSync(join(programs, 'troupe'), ['check', await download.path()]).status, 0);
  const link = line.page.locator('#faults a').first();
  const run = (await link.getAttribute('href')).match(/\d+$/)[0];
  await link.click();
  await line.shown('#runs [aria-current=true]', new RegExp(`cap.*\\b${run}\\b`));
  await line.page.goBack();
});

test('fits a tablet, and asks for the token when it is wrong', async () => {
  await line.page.setViewportSize({width: 768, height: 1024});
  await line.page.goto(new URL('/console#token=0123456789-wrong-token', line.url).href);
  await line.press('unhold');
  await line.shown('#reply', 'the token is missing or wrong');
  assert.ok(await line.page.evaluate(() => document.documentElement.scrollWidth <= window.innerWidth));
  await line.page.fill('#token', line.url.hash.split('=')[1]);
  await line.press('unhold');
  await line.shown('#status', 'Live');
});

test('says so when the program has gone', async () => {
  line.child.kill('SIGINT');
  assert.equal((await once(line.child, 'exit'))[0], 0);
  await line.shown('#status', 'No connection');
  await line.page.close();
});

test('stays small, and can be searched and used, with 10,000 players', async () => {
  crowd = await open('console_crowd', [], 'stdout');
  await crowd.shown('#counts', /10,00[01] players, 4,001 runs/);
  await crowd.shown('#stuck', 'waits for a change of signal');
  assert.ok(await crowd.page.evaluate(() => document.querySelectorAll('*').length) < 3000);
  await crowd.page.fill('#filter', 'player 7777');
  await crowd.shown('#players tr', /player 7777the other roles/);
  await crowd.page.fill('#filter', '');
  await crowd.press('Hold');
  await crowd.shown('#status', 'Held by pause');
});

test('does not take the second of two clicks on Hold for Resume', async () => {
  const resume = crowd.page.getByRole('button', {name: 'Resume', exact: true});
  await resume.click();
  await crowd.shown('#status', 'Live');
  const takesAClickAtOnce = crowd.page.evaluate(() => new Promise((answer) => {
    new MutationObserver(() => {
      const button = document.querySelector('#switches button.guarded');
      if (button) answer(getComputedStyle(button).pointerEvents !== 'none');
    }).observe(document.getElementById('switches'), {childList: true, subtree: true});
  }));
  await crowd.press('Hold');
  assert.equal(await takesAClickAtOnce, false);
  await crowd.shown('#status', 'Held by pause');
});

test('keeps markup as text, in the page, the timeline and the labels', async () => {
  for (const panel of ['#title', '#questions button', '#runs', '#faults', '#players', '#switches', '#signals']) {
    await crowd.shown(panel, '<img src=x onerror="window.hacked=1"></script>');
  }
  const isClean = () => crowd.page.evaluate(() => !window.hacked && !document.querySelector('img'));
  assert.ok(await isClean());
  await crowd.page.locator('#faults a').first().click();
  await crowd.shown('#details', '<img src=x');
  assert.ok(await isClean());
  assert.deepEqual(promtool(await crowd.get('/metrics')), [0, '']);
});

test('loads nothing from elsewhere, and reports no errors', () => assert.deepEqual(problems, []));
