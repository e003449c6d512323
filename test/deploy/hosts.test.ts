/** Compose and systemd. Nothing here needs a Docker engine or a running systemd. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { ROOT, runCli, scratchFolder } from '../support/cli.js';
import { initFolder, runInit } from '../support/secure-rig.js';
import { expectSafeRedis } from './redis-settings.js';
import { notRun, run } from './tools.js';

const read = (file: string) => readFileSync(join(ROOT, file), 'utf8');

async function composeServices(file: string, env = {}) {
  const args = ['--file', file, 'config'];
  const hasPlugin = await run('docker', ['compose', 'version']).catch(() => false);
  const rendered = hasPlugin ? run('docker', ['compose', ...args], { env }) : run('docker-compose', args, { env });
  return parse((await rendered).stdout).services;
}

async function expectValid(file: string, env: NodeJS.ProcessEnv) {
  expect(await runCli(['check', file], { env })).toMatchObject({ code: 0, stderr: '' });
}

test('Compose is valid, and so are the configurations that its first start writes', async () => {
  const { credentials, dispatcher, relay } = await composeServices('docker-compose.yml');
  const root = scratchFolder();
  const [, folder, ...options] = credentials.command;
  await runInit(join(root, folder), ...options);
  for (const { command, environment } of [dispatcher, relay])
    await expectValid(join(root, command.at(-1)), environment);
  expect(options).toContain(relay.networks.air.ipv4_address);
});

test('the host-network form is valid, with a folder that init wrote', async () => {
  const site = await initFolder();
  const { relay } = await composeServices('deploy/compose/host-network.yml', {
    RELAY_FOLDER: site.path('relays/north'),
  });
  expect(relay.network_mode).toBe('host');
  await expectValid(site.path('relays/north/relay.yaml'), relay.environment);
});

const COMPOSE_FILES = ['docker-compose.yml', 'deploy/compose/host-network.yml'];
const ANY_FOLDER = { RELAY_FOLDER: ROOT };

test.each(COMPOSE_FILES)('%s builds the image once, before any service needs it, and never pulls it', async (file) => {
  const services = await composeServices(file, ANY_FOLDER);
  const ours = Object.keys(services).filter((name) => services[name].image.startsWith('monp-gateway'));
  const follows = (name: string): boolean =>
    'build' in services[name] || Object.keys(services[name].depends_on ?? {}).some(follows);
  expect(ours.filter((name) => services[name].build)).toHaveLength(1);
  expect(ours.filter((name) => !follows(name) || services[name].pull_policy !== 'never')).toEqual([]);
});

test.each([
  [COMPOSE_FILES[0], 'dispatcher', 'dispatcher-redis', 'centre'],
  [COMPOSE_FILES[0], 'relay', 'relay-redis', 'scene'],
  [COMPOSE_FILES[1], 'relay', 'redis', 'scene'],
] as const)('in %s, the %s does not wait for its Redis, which keeps its data', async (file, service, redis, place) => {
  const services = await composeServices(file, ANY_FOLDER);
  const { command, mem_limit } = services[redis];
  expect(services[service].depends_on[redis].condition).toBe('service_started');
  // Compose 1 leaves the command as one line.
  await expectSafeRedis(
    place,
    Array.isArray(command) ? command : ['sh', '-c', `exec ${command} "$@"`, 'sh'],
    mem_limit,
  );
});

test.for([
  ['relay', 'relays/north/relay.yaml'],
  ['dispatcher', 'dispatcher/dispatcher.yaml'],
])('the unit of the %s is valid, and so are its variables', async ([service, config], { skip }) => {
  if (process.platform !== 'linux') notRun(skip, 'systemd-analyze needs Linux.');
  const unit = `deploy/systemd/monp-${service}.service`;
  // A misspelt directive is only a warning.
  expect((await run('systemd-analyze', ['verify', unit])).stderr).not.toContain('monp-');
  const variables = [...read(unit).matchAll(/(MONP_\w+)=(\S+)/g)].map(([, name, value]) => [name, value]);
  await expectValid((await initFolder()).path(config), Object.fromEntries(variables));
});

test("every file names the image by the package's version", async () => {
  const { version } = JSON.parse(read('package.json'));
  const { stdout } = await run('grep', [
    '-rhoE',
    'monp-gateway[:-][0-9.]*[0-9]',
    'deploy',
    'docs',
    'docker-compose.yml',
  ]);
  expect(new Set(stdout.match(/[\d.]+/g))).toEqual(new Set([version]));
});
