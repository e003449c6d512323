/** Cuts a relay's power by damaging the end of what its Redis wrote, and starts it again as a real process. */
import { appendFileSync, cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { seededRandom } from '../../libs/simulator/random.js';
import { CliProcess, scratchFolder } from '../support/cli.js';
import { startRig } from '../support/dispatcher-rig.js';
import { freePort } from '../support/ports.js';
import { FIRE_1, rawRadio } from '../support/raw-radio.js';

const USERS = Array.from({ length: 20 }, (_, n) => `sip:engine-${n}@example.org`);
const MOST_OCTETS = 16_384;

/** A relay with a Redis of its own, which keeps its data in `dataDir`. */
export async function vehicle() {
  const [port, http] = [await freePort(), `127.0.0.1:${await freePort()}`];
  const radio = await rawRadio(FIRE_1, port);
  const isAnswered = (type: string, userId: string) =>
    radio.ofType(type).some((ack) => ack.originatingUserId === userId);
  let starts = 0;
  return {
    /** Resolves once it has acknowledged an alert on air. */
    async start(dataDir: string, dispatcherPort: number, via: string[] = []) {
      const file = join(scratchFolder(), 'relay.yaml');
      const keys = { id: 'north', userId: 'sip:dispatch@example.org', address: '127.0.0.1', groups: [FIRE_1] };
      writeFileSync(file, JSON.stringify({ ...keys, port, http, dataDir, dispatcher: `127.0.0.1:${dispatcherPort}` }));
      const [since, user] = [performance.now(), `sip:start-${++starts}@example.org`];
      const process = new CliProcess(['relay', '--config', file], { via });
      await expect
        .poll(() => radio.alert(user).then(() => isAnswered('GROUP_EMERGENCY_ALERT_ACK', user)), { timeout: 60_000 })
        .toBe(true);
      const health = async () => (await fetch(`http://${http}/readyz`)).json();
      return { process, health, onAirMs: performance.now() - since };
    },
    /** Emergencies that are over, and so are not heard again. */
    async haveIncident() {
      for (const user of USERS) {
        await radio.alert(user);
        await radio.cancel(user);
        await expect.poll(() => isAnswered('GROUP_EMERGENCY_ALERT_CANCEL_ACK', user)).toBe(true);
      }
    },
  };
}

/** The data folder of a relay that has had an incident and no link, so that only this folder knows of it. */
export async function undeliveredIncident(relay: Awaited<ReturnType<typeof vehicle>>) {
  const dataDir = scratchFolder();
  const { process } = await relay.start(dataDir, await freePort());
  await relay.haveIncident();
  await process.stop();
  return dataDir;
}

export function incrementIn(dataDir: string, service = 'relay-north') {
  const folder = join(dataDir, service, 'appendonlydir');
  return join(
    folder,
    readdirSync(folder).find((name) => name.includes('incr')),
  );
}

/** What the control room has of the incident, once the relay has delivered everything. */
export async function delivered(rig, { health }) {
  await expect.poll(health).toMatchObject({ uplink: true, backlog: 0 });
  const { alarms } = (await rig.http('/v1/alarms')).body;
  const cancelled = (await rig.events('alertCancelled')).map(({ userId }) => userId);
  const isWhole = (user: string) =>
    cancelled.includes(user) &&
    alarms.some(({ userId, onAir }) => userId === user && onAir === 'ON_AIR_ENDED_BY_PERSON');
  return { missing: USERS.filter((user) => !isWhole(user)).length, losses: await rig.events('eventsLost') };
}

function damage(file: string, seed: number) {
  const random = seededRandom(seed);
  const content = readFileSync(file);
  const noise = (length: number) => Buffer.from(Array.from({ length }, () => Math.floor(256 * random())));
  const from = content.length - 1 - Math.floor(random() * MOST_OCTETS);
  const length = content.length - from;
  const ways = {
    // A file that ends exactly between two writes looks like one to which no more was written.
    shorten: () =>
      content.subarray(0, /^\*\d+\r\n\$/.test(content.toString('latin1', from, from + 9)) ? from + 1 : from),
    zero: () => content.fill(0, from),
    garble: () => content.fill(noise(length), from),
    'garble a part': () =>
      content.fill(noise(length), from, Math.min(content.length, from + 16 + Math.floor(random() * 512))),
  };
  const [way, apply] = Object.entries(ways)[seed % 4];
  writeFileSync(file, apply());
  if (random() < 0.25) appendFileSync(file, Buffer.alloc(512));
  return way;
}

export async function cutPower(seeds: number[]) {
  const relay = await vehicle();
  const original = await undeliveredIncident(relay);
  const results = [];
  for (const seed of seeds) {
    const [dataDir, rig] = [scratchFolder(), await startRig(undefined)];
    cpSync(original, dataDir, { recursive: true });
    const way = damage(incrementIn(dataDir), seed);
    const started = await relay.start(dataDir, rig.dispatcher.grpcAddress.port);
    const { missing, losses } = await delivered(rig, started);
    await started.process.stop();
    await rig.dispatcher.close();
    results.push({ seed, way, missing, isReported: losses.length > 0, onAirMs: Math.round(started.onAirMs) });
  }
  expect(results.filter(({ missing, isReported }) => missing > 0 && !isReported)).toEqual([]);
  // The damage reaches back over a few emergencies, and must cost no more.
  expect(results.filter(({ missing }) => missing > USERS.length / 2)).toEqual([]);
  return results;
}
