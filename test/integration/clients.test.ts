import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { formatHostPort } from '../../libs/config/values.js';
import { ROOT, scratchFolder } from '../support/cli.js';
import { startRig, useRedis } from '../support/dispatcher-rig.js';
import { alertEvent, anAlert, change, USER } from '../support/scripted-relay.js';

const redis = useRedis();
const SECTIONS = readFileSync(join(ROOT, 'docs/how-to/integrate.md'), 'utf8').split(/^## /m);

/** Runs the commands of one section of the page, against a dispatcher with one live alert. */
async function run(heading: string) {
  const rig = await startRig(redis.server.url);
  const relay = await rig.relay();
  await relay.picture([change(anAlert(), 1)], true);
  await relay.events(0, [alertEvent('alertRaised')]);

  const section = SECTIONS.find((text) => text.startsWith(`${heading}\n`));
  const script = Array.from(section.matchAll(/^```sh\n(.*?)^```/gms), ([, block]) => block).join('');
  const addresses = { HTTP: rig.url, GRPC: formatHostPort(rig.dispatcher.grpcAddress) };
  const env = { PATH: process.env.PATH, TMPDIR: scratchFolder(), ...addresses };
  const shell = spawn('sh', ['-ec', script], { cwd: ROOT, env, detached: true });
  onTestFinished(() => void (shell.exitCode === null && process.kill(-shell.pid)));
  const session = {
    output: '',
    status: once(shell, 'close').then(([status]) => status),
    takenBy: async () => (await rig.http('/v1/alarms')).body.alarms[0].takenBy,
  };
  for (const stream of [shell.stdout, shell.stderr]) {
    stream.setEncoding('utf8').on('data', (text) => {
      session.output += text;
    });
  }
  return session;
}

test('the curl session takes an alarm, and reads its timeline, the CSV and the stream', async () => {
  const session = await run('curl');
  expect(await session.status, session.output).toBe(0);
  expect(await session.takenBy()).toBe('desk-1');
  expect(session.output).toMatch(/"alarmTaken":.*"alertRaised":.*"occurredAt","loggedAt".*"desk-1".*event: notice/s);
});

test('the Node client subscribes and takes an alarm', async () => {
  const session = await run('gRPC from Node');
  await expect.poll(() => session.output).toBe(`KIND_ALERT from "${USER}"\ntaken\n`);
  expect(await session.takenBy()).toBe('node-client');
});

test('the Python client, generated from proto/ alone, subscribes and takes an alarm', async ({ skip }) => {
  if (!process.env.CI && spawnSync('/usr/bin/python3', ['-c', 'import grpc, grpc_tools.protoc']).status !== 0) {
    process.stderr.write("NOT RUN: the Python client needs Debian's python3-grpcio and python3-grpc-tools.\n");
    skip();
  }
  const session = await run('gRPC from Python');
  expect(await session.status, session.output).toBe(0);
  expect(session.output).toContain(`KIND_ALERT from '${USER}'\ntaken\n`);
  expect(await session.takenBy()).toBe('python-client');
});
