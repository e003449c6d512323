import { promisify } from 'node:util';
import { Server, ServerCredentials, type ServerDuplexStream } from '@grpc/grpc-js';
import { expect, onTestFinished, test, vi } from 'vitest';
import { findLocalAddress } from '../../../libs/air/addresses.js';
import { Call } from '../../../libs/api/monp/gateway/v1/picture.js';
import { UplinkServiceService } from '../../../libs/api/monp/gateway/v1/uplink.js';
import { Burst } from '../../../libs/api/monp/gateway/v1/voice.js';
import {
  UploadBurstRequest,
  type VoiceRequest,
  VoiceResponse,
} from '../../../libs/api/monp/gateway/v1/voice_uplink.js';
import { NO_DATA } from '../../../libs/media/frame.js';
import { RelayStation } from '../../../libs/relaying/station.js';
import { silentLog as log, range } from '../../../test/support/dispatcher-rig.js';
import { freePort } from '../../../test/support/ports.js';
import { FIRE_1 } from '../../../test/support/raw-radio.js';
import { Clock } from '../clock.js';
import { relayConfig } from '../config.js';
import { LIMITS } from '../limits.js';
import { RelayMetrics } from '../metrics.js';
import { settingsOfGroups } from '../settings.js';
import { Dialler } from '../uplink/dialler.js';
import { Picture } from '../uplink/picture.js';
import { Talkers } from './talkers.js';
import { Traffic } from './traffic.js';
import { Turn } from './turn.js';
import { Voice } from './voice.js';

const metrics = new RelayMetrics();
const FRAME = Buffer.concat([Buffer.of(0x04), Buffer.alloc(17)]);
const KEYS = { id: 'north', userId: 'sip:dispatch@example.org', address: '127.0.0.1', groups: [FIRE_1] };

/** A relay's voice with a broadcast of its own, and the dispatcher's end of its stream. */
async function startVoice(mayReach = true) {
  const heard: NonNullable<VoiceRequest['message']>[] = [];
  let stream: ServerDuplexStream<VoiceRequest, VoiceResponse> | undefined;
  const server = new Server();
  const accept = (call: NonNullable<typeof stream>) => {
    stream = call.on('data', ({ message }: VoiceRequest) => message && heard.push(message));
  };
  server.addService({ voice: UplinkServiceService.voice }, { voice: accept });
  const port = await promisify(server.bindAsync.bind(server))('127.0.0.1:0', ServerCredentials.createInsecure());
  const ports = { audioPort: await freePort(), floorPort: await freePort() };
  const config = relayConfig.parse({ ...KEYS, dispatcher: `127.0.0.1:${port}`, voice: ports });
  const loopback = findLocalAddress('127.0.0.1', 'ipv4');
  const localOf = () => loopback;
  const voice = new Voice({
    clock: new Clock(),
    bridge: { isRelaySource: () => false, onTalk: () => {} },
    ...{ config, localOf, metrics, log, picture: new Picture(), dialler: new Dialler(config, log), redis: undefined },
    ...{ mayReach: () => mayReach, isLinked: () => true, hasBacklog: () => false, report() {}, onMedia() {} },
  });
  onTestFinished(() => voice.close().then(() => server.forceShutdown()));
  const station = new RelayStation(settingsOfGroups(config, localOf), Math.random);
  const entry = { $case: 'call', value: Call.create({ id: 'call', groupId: FIRE_1.id }) } as const;
  voice.follow(station.act({ type: 'startBroadcast', groupId: FIRE_1.id }, Date.now()), entry);
  voice.dial('north');
  await expect.poll(() => heard).toHaveLength(1);
  const say = ($case: string, value: object, lateMs = 0) =>
    stream?.write(
      VoiceResponse.fromPartial({
        uptimeMs: Math.round(performance.now()) + 60_000 - lateMs,
        message: { $case, value },
      }),
    );
  say('welcome', { recording: true });
  const all = (kind: string) => heard.flatMap(({ $case, value }) => ($case === kind ? value : []));
  return { say, all };
}

test('speech for a user elsewhere is marked as mirrored and not sent back, and the next press waits for its end', async () => {
  const { say, all } = await startVoice();
  const origin = { relayId: 'south', userId: 'sip:engine-7@example.org' };
  say('press', { talkId: 'first', callId: 'call', origin });
  await expect.poll(() => all('floor')).toHaveLength(1);
  say('speech', { talkId: 'first', speech: { position: 0, frames: Array(10).fill(FRAME) } });
  say('release', { talkId: 'first' });
  say('press', { talkId: 'second', callId: 'call' });

  await expect
    .poll(() => all('floor'))
    .toMatchObject([
      { talkId: 'first', state: 'STATE_GRANTED' },
      { talkId: 'first', state: 'STATE_RELEASED' },
      { talkId: 'second', state: 'STATE_GRANTED' },
    ]);
  expect(all('burst')).toMatchObject([{ mirrored: true, origin, talkId: 'first', talker: KEYS.userId }]);
  expect(all('end')).toMatchObject([{ frameCount: 10 }]);
  expect(all('speech')).toEqual([]);
});

test('a late press is denied, late, malformed and excess speech is dropped, and a late release is obeyed', async () => {
  const { say, all } = await startVoice();
  say('press', { talkId: 'late', callId: 'call' }, 30_000);
  say('press', { talkId: 'lost', callId: 'no such call' });
  say('press', { talkId: 'talk', callId: 'call' });
  await expect
    .poll(() => all('floor'))
    .toMatchObject([{ cause: 'CAUSE_LATE' }, { cause: 'CAUSE_NO_CALL' }, { state: 'STATE_GRANTED' }]);
  say('speech', { talkId: 'talk', speech: { position: 0, frames: [FRAME] } }, 30_000);
  say('speech', { talkId: 'talk', speech: { position: 1, frames: [Buffer.of(4)] } });
  say('speech', { talkId: 'talk', speech: { position: 2, frames: Array(151).fill(FRAME) } });
  say('speech', { talkId: 'talk', speech: { position: 200, frames: [FRAME, FRAME] } });
  say('release', { talkId: 'talk' }, 30_000);
  await expect.poll(() => all('end')).toMatchObject([{ frameCount: 2 }]);
});

test('there is no voice to an address that the relay may not reach', async () => {
  const { say, all } = await startVoice(false);
  say('press', { talkId: 'talk', callId: 'call' });
  await expect.poll(() => all('floor')).toMatchObject([{ state: 'STATE_DENIED', cause: 'CAUSE_NO_MEDIA' }]);
});

function startTraffic() {
  const [kept, report] = [[] as UploadBurstRequest[], vi.fn()];
  const keep = (upload: Buffer) => kept.push(UploadBurstRequest.decode(upload));
  return { kept, report, traffic: new Traffic({ send: () => false, keep, report, clock: new Clock(), metrics }) };
}

test('a turn of over five minutes is kept as two bursts, with its pauses', () => {
  const { traffic, kept } = startTraffic();
  const turn = new Turn(traffic, { groupId: FIRE_1.id });
  turn.add([0, 14_999, 15_000, 15_002].map((position) => ({ position, frame: FRAME })));
  turn.end();
  expect(kept.map(({ speech }) => speech[0]?.frames.length)).toEqual([15_000, 3]);
  expect(kept[1]?.speech).toEqual([{ position: 0, frames: [FRAME, NO_DATA, FRAME] }]);
});

test('a crowd of talkers fills neither the log nor the places kept for emergencies', () => {
  const { traffic, report } = startTraffic();
  for (const id of range(1, 1000)) traffic.begin(Burst.create({ id: String(id), groupId: FIRE_1.id }));
  expect(report).toHaveBeenCalledTimes(LIMITS.talkEventsPerCall);
  traffic.begin(Burst.create({ id: 'emergency', groupId: 'other', callType: 'CALL_TYPE_EMERGENCY' }));
  expect(traffic.liveCount).toBe(LIMITS.bursts - LIMITS.urgentBursts + 1);
});

test('changes of talker enter the picture at a bounded rate, and none is forgotten', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const show = vi.fn();
  const talkers = new Talkers(show);
  for (const number of range(1, 5000)) talkers.note(String(number % 1000));
  vi.advanceTimersByTime(999);
  expect(show).toHaveBeenCalledTimes(LIMITS.talkerChangesPerSecond);
  vi.runAllTimers();
  expect(show).toHaveBeenCalledTimes(1000);
});

test.each([
  [{ voice: { audioPort: 8809 } }, /MONP does not use/],
  [{ groups: [{ ...FIRE_1, voice: { floorPort: 20_000 } }] }, /to differ/],
])('media ports that cannot work are refused: %j', (keys, message) => {
  expect(() => relayConfig.parse({ ...KEYS, dispatcher: '127.0.0.1:50051', ...keys })).toThrow(message);
});
