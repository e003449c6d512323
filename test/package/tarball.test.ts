import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { run } from '../deploy/tools.js';
import { ROOT } from '../support/cli.js';
import { freePort } from '../support/ports.js';

const cwd = mkdtempSync(join(tmpdir(), 'monp-package-'));
/** The command is installed as on a vehicle, and the library as in a project. */
const BIN = join(cwd, 'monp-gateway');
const UNPACKED = join(cwd, 'package');
const INSTALLED = join(cwd, 'node_modules/monp-gateway');

beforeAll(async () => {
  const { devDependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  const { stdout } = await run('npm', ['pack', '--silent', '--ignore-scripts', '--pack-destination', cwd]);
  writeFileSync(join(cwd, 'package.json'), '{ "type": "module" }');
  const tarball = `./${stdout.trim().split('\n').at(-1)}`;
  await run('tar', ['-xzf', tarball], { cwd });
  await run('sh', ['package/deploy/install.sh', '.'], { cwd });
  const packages = [tarball, `@types/node@${devDependencies['@types/node']}`];
  await run('npm', ['install', '--no-audit', '--no-fund', ...packages], { cwd });
}, 600_000);

afterAll(() => rmSync(cwd, { recursive: true, force: true }));

function start(args: string[], env = {}) {
  const child = spawn(BIN, args, { cwd, env: { ...process.env, ...env } });
  const started = { child, output: '' };
  const closed = once(child, 'close');
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (started.output += text));
  onTestFinished(async () => {
    child.kill();
    await closed;
  });
  return started;
}

test('it holds the console and proto/, and no test or source', () => {
  const files = readdirSync(INSTALLED, { recursive: true, encoding: 'utf8' }).filter((file) => !/^node_m/.test(file));
  expect(files).toEqual(expect.arrayContaining(['dist/console/index.html', 'proto/monp/gateway/v1/events.proto']));
  expect(files.filter((file) => /(^|[./])test[./]|(?<!\.d)\.tsx?$|services\/console/.test(file))).toEqual([]);
});

test('its installer takes the locked packages and no others, from a lock file that names no registry', () => {
  const read = (...path: string[]) => readFileSync(join(...path), 'utf8');
  const lock = read(UNPACKED, 'dist/lock.json');
  expect(lock).toBe(read(ROOT, 'package-lock.json'));
  expect(lock).not.toContain('"resolved"');
  const locked = JSON.parse(lock).packages;
  const installed = Object.keys(JSON.parse(read(UNPACKED, 'node_modules/.package-lock.json')).packages);
  const isLocked = (path: string) =>
    !locked[path].dev && JSON.parse(read(UNPACKED, path, 'package.json')).version === locked[path].version;
  expect(installed).toContain('node_modules/ioredis');
  expect(installed.filter((path) => !isLocked(path))).toEqual([]);
});

test('it exports these names and the proto files, and nothing else', async () => {
  const script = `
    const names = {};
    for (const entry of ['/codec', '/machines', '/simulator', '/client', '', '/dist/libs/monp/decode.js']) {
      names[entry] = await import('monp-gateway' + entry).then((all) => Object.keys(all).join(' '), ({ code }) => code);
    }
    console.log(JSON.stringify({ ...names, proto: import.meta.resolve('monp-gateway/proto/monp/gateway/v1/events.proto') }));`;
  expect(JSON.parse((await run('node', ['--input-type=module', '-e', script], { cwd })).stdout)).toEqual({
    '/codec':
      'EncodeError MONP_PORT decode decodeFloor decodeMcdata describeDecodeError describeMcdataError encode encodeFloor encodeMcdata',
    '/machines': 'HANDSET NO_FLOOR Station floorSettings groupSettings stepFloor',
    '/simulator': 'play readScenario',
    '/client': 'DispatcherClient DispatcherError',
    '': 'ERR_PACKAGE_PATH_NOT_EXPORTED',
    '/dist/libs/monp/decode.js': 'ERR_PACKAGE_PATH_NOT_EXPORTED',
    proto: expect.stringContaining('node_modules/monp-gateway/proto/monp/gateway/v1/events.proto'),
  });
});

test('the demo plays its incident, and serves the console', async () => {
  const demo = start(['demo', '--port', String(await freePort())]);
  await expect.poll(() => demo.output).toContain('The incident is over');
  const [url] = /http:\S+/.exec(demo.output)!;
  const [, script] = /src="([^"]+\.js)"/.exec(await (await fetch(url)).text())!;
  expect((await fetch(new URL(script, url))).status).toBe(200);
});

test("a strict TypeScript consumer compiles, and sees a radio's alert through a secured gateway", async () => {
  copyFileSync(join(import.meta.dirname, 'consumer.ts'), join(cwd, 'consumer.ts'));
  const compilerOptions = { strict: true, module: 'nodenext', target: 'es2023', types: ['node'] };
  writeFileSync(join(cwd, 'tsconfig.json'), JSON.stringify({ compilerOptions, files: ['consumer.ts'] }));
  await run(join(ROOT, 'node_modules/.bin/tsc'), [], { cwd });

  const token = (await run(BIN, ['init', 'site'], { cwd })).stdout.trim();
  const [port, grpc, http] = [await freePort(), `127.0.0.1:${await freePort()}`, `127.0.0.1:${await freePort()}`];
  start(['dispatcher', '-c', 'site/dispatcher/dispatcher.yaml'], {
    MONP_DISPATCHER_GRPC: grpc,
    MONP_DISPATCHER_HTTP: http,
  });
  const relayHttp = `127.0.0.1:${await freePort()}`;
  start(['relay', '-c', 'site/relays/relay-1/relay.yaml'], {
    MONP_RELAY_DISPATCHER: grpc,
    MONP_RELAY_HTTP: relayHttp,
    MONP_RELAY_PORT: String(port),
  });
  const health = (url: string) => run('node', ['deploy/healthcheck.mjs'], { env: { MONP_HEALTH_URL: url } });
  await expect.poll(async () => (await health(`http://${relayHttp}/readyz`)).stdout).toContain('"uplink":true');
  expect((await health(`https://${http}/readyz`)).stdout).toBe('ready\n');
  await expect(health(`https://${http}/metrics`)).rejects.toThrow();
  start(['radio', '--port', String(port)]).child.stdin.end('alert\nwait alert-acknowledged 60s\n');

  const scenario = join(INSTALLED, 'examples/scenarios/private-call.yaml');
  const { stdout } = await run('node', ['consumer.js', grpc, token, 'site/ca/ca.crt', scenario], { cwd });
  expect(stdout).toBe('GROUP_EMERGENCY_ALERT\n0 failures\nalert from sip:radio-2@example.org\ncall at relay-1\n');
});
