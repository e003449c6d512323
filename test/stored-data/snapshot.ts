/** All that a relay and a dispatcher had in one Redis, with what the API showed of it. */
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { formatHostPort } from '../../libs/config/values.js';
import { relayConfig } from '../../services/relay/config/config.js';
import { startRelay } from '../../services/relay/relay.js';
import { ROOT } from '../support/cli.js';
import { type Rig, silentLog } from '../support/dispatcher-rig.js';
import { freePort } from '../support/ports.js';
import { FIRE_1, FIRE_2 } from '../support/raw-radio.js';

export const SNAPSHOTS = join(ROOT, 'test/fixtures/stored-data');
export const ENGINE = 'sip:engine-7@example.org';
/** Its alert is acknowledged on air while the dispatcher is down, and so is only in the relay's outbox. */
export const RESCUE = 'sip:rescue-1@example.org';

/** A snapshot must not age out of the test that opens it. */
export const KEEP_FOR_EVER = { retention: { age: '36500d' }, recordings: { retention: { age: '36500d' } } };

export interface Snapshot {
  takenAt: number;
  shown: Record<string, object[]>;
  /** What DUMP gave, in base64. */
  keys: Record<string, string>;
}

export async function shownBy(rig: Rig): Promise<Snapshot['shown']> {
  const lists = ['events', 'calls', 'private-calls', 'alerts', 'alarms', 'radios', 'relays', 'recordings', 'messages'];
  const bodies = await Promise.all(lists.map(async (list) => (await rig.http(`/v1/${list}`)).body));
  return Object.fromEntries(lists.map((list, index) => [list, Object.values(bodies[index]).find(Array.isArray)!]));
}

export async function startNorthRidge(redis: string, rig: Rig) {
  const config = relayConfig.parse({
    id: 'north-ridge',
    userId: 'sip:dispatch@example.org',
    address: '127.0.0.1',
    port: await freePort(),
    http: '127.0.0.1:0',
    redis,
    dispatcher: formatHostPort(rig.dispatcher.grpcAddress),
    timers: { TFE1: '60s', TFP4: '5s' },
    voice: { audioPort: await freePort(), floorPort: await freePort() },
    groups: [FIRE_1, FIRE_2],
  });
  const relay = await startRelay(config, config.redis, silentLog);
  onTestFinished(() => relay.close());
  return { port: config.port, close: () => relay.close() };
}
