import { afterEach, expect, test } from 'vitest';
import { range, silentLog, startRig, useRedis } from '../../../test/support/dispatcher-rig.js';
import { numbered } from '../../../test/support/scripted-relay.js';
import { aBurst, VoiceRelay } from '../../../test/support/scripted-voice.js';
import { ANYONE } from '../access/caller.js';
import { LIMITS } from '../limits.js';
import { Metrics } from '../metrics.js';
import { MemoryStore } from '../store/memory-store.js';
import { warnIfStalled } from '../uplink/stall-warning.js';
import { Warnings } from './warnings.js';

const LOG = '{monp-dispatcher}:log';
/** AMR-WB at 23.85 kbit/s, with its header octet. */
const FRAME = Buffer.concat([Buffer.of(0x44), Buffer.alloc(60)]);

const redis = useRedis();
afterEach(() => redis.client.config('SET', 'maxmemory', '0', 'maxmemory-policy', 'noeviction'));

const usedMemory = async () => Number(/used_memory:(\d+)/.exec(await redis.client.info('memory'))[1]);
const kindsAt = (rig) => async () => (await rig.http('/v1/alarms')).body.warnings?.map(({ kind }) => kind);

/** With 5,000 events and four recordings of 120 kB. */
async function startFilled(limits = {}) {
  const rig = await startRig(redis.server.url, limits);
  const [relay, voice] = [await rig.relay(), await VoiceRelay.at(rig)];
  await relay.events(0, numbered(0, 5000));
  for (const _ of range(1, 4)) await voice.upload(aBurst(), [{ position: 0, frames: Array(2000).fill(FRAME) }]);
  return { rig, recordings: async () => (await rig.http('/v1/recordings')).body.recordings.length };
}

test('short of memory it sheds recordings, then old events but never the newest, and says so', async () => {
  const { rig, recordings } = await startFilled();
  await redis.client.setrange('another-service', 16 * 2 ** 20, 'x');
  await redis.client.config('SET', 'maxmemory', Math.floor(((await usedMemory()) - 200_000) / 0.8));
  await expect.poll(kindsAt(rig)).toContain('KIND_RECORDINGS_SHED');
  expect(await redis.client.xlen(LOG)).toBe(5001);

  await redis.client.config('SET', 'maxmemory', await usedMemory());
  await expect.poll(() => redis.client.xlen(LOG)).toBe(1000);
  expect(await recordings()).toBe(0);
  await expect.poll(kindsAt(rig)).toEqual(['KIND_HISTORY_SHED', 'KIND_MEMORY_SHORT', 'KIND_RECORDINGS_SHED']);
});

test('no history is shed where that would not make room, and a subscriber that accepts it still gets the picture', async () => {
  const { rig } = await startFilled({ stallMs: 200 });
  await redis.client.config('SET', 'maxmemory', '1');
  await expect.poll(async () => (await rig.http('/v1/alarms')).body.message).toMatch(/OOM .*'maxmemory'\.$/);
  expect(await redis.client.xlen(LOG)).toBe(5001);
  expect((await (await rig.subscribe({ picture: true })).ended).details).toContain('OOM');
  expect((await rig.subscribe({ picture: true, acceptIncomplete: true })).notices).toHaveLength(1);
});

test('a Redis that evicts keys may have dropped alarms', async () => {
  const rig = await startRig(redis.server.url);
  await redis.client.set('other', Buffer.alloc(4 * 2 ** 20), 'EX', 600);
  await redis.client.config('SET', 'maxmemory-policy', 'volatile-ttl', 'maxmemory', (await usedMemory()) - 2 ** 20);
  await expect.poll(kindsAt(rig)).toContain('KIND_DATA_EVICTED');
});

test('a link that a newer one has displaced is no cause for a warning', async () => {
  const rig = await startRig(redis.server.url);
  const [old, other] = [await rig.relay(), await rig.relay({ relayId: 'south' })];
  await rig.relay();
  await expect(old.events(0, numbered(0, 1))).rejects.toThrow('taken over');
  await redis.client.hdel('{monp-dispatcher}:leases', 'south');
  await expect(other.events(0, numbered(0, 1))).rejects.toThrow('no longer holds');
  await expect.poll(async () => (await rig.http('/v1/alarms')).body.warnings).toMatchObject([{ relayId: 'south' }]);
});

function aReplica(id: string, store: MemoryStore, limits = {}) {
  const parts = { id, store, limits: { ...LIMITS, ...limits }, metrics: new Metrics(), log: silentLog };
  const warnings = new Warnings(parts);
  const warnedOf = async (caller = ANYONE) => {
    await warnings.share();
    return warnings.visibleTo(caller).map(({ relayId }) => relayId);
  };
  return { replica: parts, warnings, warnedOf };
}

test('a link that hangs is named on every replica until it moves again, to those who see its relay', async () => {
  const store = new MemoryStore();
  const [holder, other] = ['a', 'b'].map((id) => aReplica(id, store, { stallMs: 10, warningMs: 500 }));
  const everywhere = async () => [await holder.warnedOf(), await other.warnedOf()];
  let finish: () => void;
  void warnIfStalled(holder, 'north', new Promise((resolve) => (finish = resolve)));
  await expect.poll(everywhere).toEqual([['north'], ['north']]);
  expect(await other.warnedOf({ ...ANYONE, groups: new Set(['sip:other@example.org']) })).toEqual([]);
  finish();
  await expect.poll(everywhere).toEqual([[], []]);
});

test('past a hundred failing relays, the rest share one warning', async () => {
  const replica = aReplica('a', new MemoryStore());
  await Promise.allSettled(
    range(1, 500).map((number) => warnIfStalled(replica, `r${number}`, Promise.reject(new Error()))),
  );
  expect(await replica.warnedOf()).toHaveLength(101);
  expect(await replica.warnedOf()).toContain('');
});
