import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CliProcess, scratchFolder } from '../support/cli.js';
import { startRig } from '../support/dispatcher-rig.js';
import { freePort } from '../support/ports.js';
import { cutPower, delivered, incrementIn, undeliveredIncident, vehicle } from './power-cut.js';

test('a relay goes on air after a power cut, and reports whatever is lost', async () => {
  const results = await cutPower([1, 2, 3, 4]);
  expect(results.filter(({ isReported }) => isReported).length).toBeGreaterThan(2);
});

test("a garbled record of a run costs none of that run's events", async () => {
  const [relay, rig] = [await vehicle(), await startRig(undefined)];
  const dataDir = await undeliveredIncident(relay);
  const content = readFileSync(incrementIn(dataDir));
  content.write('0', content.lastIndexOf('"ordinal"'));
  writeFileSync(incrementIn(dataDir), content);
  const started = await relay.start(dataDir, rig.dispatcher.grpcAddress.port);
  expect(await delivered(rig, started)).toMatchObject({ missing: 0, losses: [{}] });
  await started.process.stop();
});

/** Each runs the relay with a file system of its own over its data folder, which is `$0`. */
const MOUNTS = {
  'read-only': 'mount --bind "$0" "$0" && mount -o remount,ro,bind "$0"',
  full: 'cd "$0" && mount -t tmpfs -o size=2m none "$0" && cp -r relay-north "$0" && { cat /dev/zero >"$0/filler"; cd /; }',
};

test.each(Object.entries(MOUNTS))(
  'with a %s data folder, a relay delivers what it had, and says what is wrong',
  async (_, mount) => {
    const [relay, rig] = [await vehicle(), await startRig(undefined)];
    const dataDir = await undeliveredIncident(relay);
    const via = ['unshare', '--mount', 'sh', '-c', `${mount} && exec "$@"`, dataDir];
    const started = await relay.start(dataDir, rig.dispatcher.grpcAddress.port, via);
    expect(await delivered(rig, started)).toMatchObject({
      missing: 0,
      losses: [{ kind: { value: { cause: expect.stringMatching(/data folder cannot be used.*(EROFS|ENOSPC)/) } } }],
    });
    await expect.poll(() => rig.list('relays')).toMatchObject([{ health: { onAir: true, degraded: true } }]);
    await started.process.stop();
  },
);

test('a relay goes on air although its Redis never finishes starting', async () => {
  const [relay, rig, bin] = [await vehicle(), await startRig(undefined), scratchFolder()];
  writeFileSync(join(bin, 'redis-server'), '#!/bin/sh\nexec sleep 600\n', { mode: 0o755 });
  const started = await relay.start(scratchFolder(), rig.dispatcher.grpcAddress.port, [
    'env',
    `PATH=${bin}:${process.env.PATH}`,
  ]);
  await expect.poll(async () => (await rig.http('/v1/alarms')).body.alarms).toHaveLength(1);
  expect(await started.health()).toMatchObject({ onAir: true, degraded: true });
  expect(await started.process.stop()).toBe(0);
});

test('a dispatcher starts after a power cut, and tells the control room', async () => {
  const [dataDir, http] = [scratchFolder(), `127.0.0.1:${await freePort()}`];
  const file = join(dataDir, 'dispatcher.yaml');
  writeFileSync(file, JSON.stringify({ dataDir, http, grpc: `127.0.0.1:${await freePort()}` }));
  const get = async (path) => (await fetch(`http://${http}${path}`)).json();
  const first = new CliProcess(['dispatcher', '--config', file]);
  await expect.poll(() => get('/v1/alarms')).toEqual({ alarms: [], warnings: [] });
  await first.stop();

  appendFileSync(incrementIn(dataDir, 'dispatcher'), Buffer.alloc(512));
  const second = new CliProcess(['dispatcher', '--config', file]);
  await expect.poll(() => get('/v1/alarms')).toMatchObject({ warnings: [{ kind: 'KIND_DATA_DAMAGED' }] });
  await expect
    .poll(() => get('/v1/events'))
    .toMatchObject({ events: [{ eventsLost: { cause: expect.stringContaining('512 octets') } }] });
  await second.stop();
});
