import { status } from '@grpc/grpc-js';
import { describe, expect, onTestFinished, test } from 'vitest';
import { writeAwb } from '../../../libs/media/awb.js';
import { NO_DATA } from '../../../libs/media/frame.js';
import { redisTarget } from '../../../libs/redis/target.js';
import { type Rig, range, silentLog, startRig, useRedis } from '../../../test/support/dispatcher-rig.js';
import { USER } from '../../../test/support/scripted-relay.js';
import { aBurst, VoiceRelay } from '../../../test/support/scripted-voice.js';
import { codedTones, pitchesOf, playedByFfmpeg } from '../../../test/support/tones.js';
import { MemoryRecordingStore } from './memory-recording-store.js';
import { RedisRecordingStore } from './redis-recording-store.js';

const redis = useRedis();
const TUNE = [400, 1200, 700];
const FRAMES = await codedTones(TUNE);
const WHOLE = [{ position: 0, frames: FRAMES }];

const listed = async (rig: Rig, query = '') => (await rig.http(`/v1/recordings${query}`)).body.recordings;
const download = async (rig: Rig, file: string) =>
  Buffer.from(await (await fetch(`${rig.url}/v1/recordings/${file}`)).arrayBuffer());

test('ffmpeg plays a burst that another replica recorded, from either kind of file', async () => {
  const [near, far] = [await startRig(redis.server.url), await startRig(redis.server.url)];
  const burst = aBurst({ talker: 'sip:../engine"\r\n7é@example.org' });
  expect(await (await VoiceRelay.at(near)).say(burst, FRAMES)).toBe(true);
  expect(await listed(far)).toMatchObject([
    { id: burst.id, callId: 'call-1', talker: burst.talker, startedAt: '1970-01-01T00:16:40Z', duration: '0.600s' },
  ]);
  for (const extension of ['wav', 'awb']) {
    expect(pitchesOf(await playedByFfmpeg(await download(far, `${burst.id}.${extension}`)))).toEqual(TUNE);
  }
  const { headers } = await fetch(`${far.url}/v1/recordings/${burst.id}.wav`);
  expect(headers.get('content-disposition')).toBe(
    `attachment; filename="19700101T001640Z-engine-7-${burst.id.slice(0, 8)}.wav"`,
  );
  expect((await far.http('/v1/recordings/x.wav')).body.reason).toBe('REFUSAL_REASON_UNKNOWN_RECORDING');
});

describe.each(['memory', 'Redis'])('in %s', (where) => {
  const start = async (config = {}) => {
    const rig = await startRig(where === 'Redis' ? redis.server.url : undefined, {}, config);
    return { rig, relay: await VoiceRelay.at(rig) };
  };

  test('a burst with a hole is not settled, and an upload makes it whole however often it comes', async () => {
    const { rig, relay } = await start();
    const burst = aBurst();
    relay.start(burst);
    relay.speak(burst, FRAMES.slice(2), 2);
    expect(await relay.end(burst, FRAMES.length)).toBe(false);
    expect(await listed(rig)).toMatchObject([{ incomplete: true }]);
    expect(await download(rig, `${burst.id}.awb`)).toEqual(writeAwb([NO_DATA, NO_DATA, ...FRAMES.slice(2)]));

    await Promise.all([relay.upload(burst, WHOLE), relay.upload(burst, WHOLE)]);
    relay.start(burst);
    relay.speak(burst, FRAMES.slice(0, 1));
    await relay.end(burst, FRAMES.length);
    await expect(relay.upload({ ...burst, relayId: 'south' }, WHOLE)).rejects.toThrow('no other relay has used');
    expect(await listed(rig)).toMatchObject([{ incomplete: false, relayId: 'north' }]);
    expect(await download(rig, `${burst.id}.awb`)).toEqual(writeAwb(FRAMES));
  });

  test('recordings are filtered and paged, the latest first', async () => {
    const { rig, relay } = await start();
    const differences = [{}, { callId: 'call-2' }, { relayId: 'south' }, { groupId: '', peer: 'sip:b@x', talker: 'c' }];
    const bursts = differences.map((fields, index) => aBurst({ ...fields, startedAt: new Date(1000 * index) }));
    for (const burst of bursts.toReversed()) await relay.upload(burst, WHOLE);
    const found = async (query: string) =>
      (await listed(rig, query)).map(({ id }) => bursts.findIndex((burst) => burst.id === id));

    expect(await found('')).toEqual([3, 2, 1, 0]);
    expect(await found('?callId=call-2')).toEqual([1]);
    expect(await found('?relayId=south')).toEqual([2]);
    expect(await found('?userId=sip:b@x')).toEqual([3]);
    expect(await found(`?userId=${USER}&groupId=${bursts[0]!.groupId}`)).toEqual([2, 1, 0]);
    expect(await found('?since=1970-01-01T00:00:01Z&until=1970-01-01T00:00:03Z')).toEqual([2, 1]);
    const { next, more } = (await rig.http('/v1/recordings?limit=3')).body;
    expect([more, await found(`?after=${next}`)]).toEqual([true, [0]]);
    expect((await rig.http('/v1/recordings?after=x')).status).toBe(400);
  });

  test('the first to have arrived make way, by size and by age', async () => {
    const store =
      where === 'Redis'
        ? new RedisRecordingStore(redisTarget.parse(redis.server.url), silentLog)
        : new MemoryRecordingStore();
    onTestFinished(() => store.close());
    await store.open();
    const retention = { age: 3_600_000, bytes: 25_000 };
    for (const id of ['c', 'b', 'a']) {
      const bytes = { label: Buffer.from(id), audio: Buffer.alloc(10_000) };
      await store.put({ id, place: `1:${id}`, owner: 'north', rank: 1, ...bytes }, retention);
    }
    expect((await store.list('0', ':', 10)).map(({ label }) => String(label))).toEqual(['b', 'a']);
    await expect.poll(() => store.trim({ ...retention, age: 1 })).toBe(0);
    expect([await store.get('a'), await store.list('0', ':', 10)]).toEqual([undefined, []]);
  });
});

test('what there is of a burst is kept when its relay vanishes', async () => {
  const rig = await startRig(undefined);
  const [relay, burst] = [await VoiceRelay.at(rig), aBurst()];
  relay.start(burst);
  relay.speak(burst, FRAMES);
  await relay.end(aBurst(), 0);
  relay.close();
  await expect.poll(() => listed(rig)).toMatchObject([{ id: burst.id, incomplete: true, duration: '0.600s' }]);
});

test('a burst for which a replica has no room, or which Redis refuses, is left to the relay', async () => {
  const cramped = await VoiceRelay.at(await startRig(undefined, { unsavedRecordingBytes: 100 }));
  expect(await cramped.say(aBurst(), FRAMES)).toBe(false);
  expect(await cramped.say(aBurst(), FRAMES.slice(0, 1))).toBe(true);

  const relay = await VoiceRelay.at(await startRig(redis.server.url));
  await redis.client.config('SET', 'maxmemory', '1');
  onTestFinished(async () => void (await redis.client.config('SET', 'maxmemory', '0')));
  expect(await relay.say(aBurst(), FRAMES)).toBe(false);
  await expect(relay.upload(aBurst(), WHOLE)).rejects.toMatchObject({ code: status.UNAVAILABLE });
});

test("recordings take no more than a quarter of Redis's memory", async () => {
  const rig = await startRig(redis.server.url);
  const relay = await VoiceRelay.at(rig);
  await redis.client.config('SET', 'maxmemory', '8mb');
  onTestFinished(async () => void (await redis.client.config('SET', 'maxmemory', '0')));
  const longest = [{ position: 0, frames: Array(15_000).fill(FRAMES[0]) }];
  for (const _ of range(1, 4)) await relay.upload(aBurst(), longest);
  expect(await listed(rig)).toHaveLength(2);
});

test('with recording off, relays are told so and every burst is settled; a mirrored one always is', async () => {
  for (const [enabled, mirrored] of [
    [false, false],
    [true, true],
  ]) {
    const rig = await startRig(undefined, {}, { recordings: { enabled } });
    const relay = await VoiceRelay.at(rig);
    expect(await relay.nth('welcome')).toMatchObject({ recording: enabled });
    expect(await relay.say(aBurst({ mirrored }), FRAMES)).toBe(true);
    await relay.upload(aBurst({ mirrored }), WHOLE);
    expect(await listed(rig)).toEqual([]);
  }
});

test('an upload that can never be stored is refused as invalid, with its cause', async () => {
  const relay = await VoiceRelay.at(await startRig(undefined));
  for (const [fields, speech, cause] of [
    [{ id: 'x' }, WHOLE, 'a UUID'],
    [{ startedAt: new Date(8e15) }, WHOLE, 'started_at'],
    [{ peer: USER }, WHOLE, 'either a group_id or a peer'],
    [{ talker: 'x'.repeat(5000) }, WHOLE, 'at most 4096 octets'],
    [{}, [...WHOLE, ...WHOLE], 'positions from 30'],
    [{}, [{ position: 2 ** 31, frames: FRAMES }], 'to 14999'],
  ]) {
    const refusal = { code: status.INVALID_ARGUMENT, details: expect.stringContaining(cause) };
    await expect(relay.upload(aBurst(fields), speech)).rejects.toMatchObject(refusal);
  }
});
