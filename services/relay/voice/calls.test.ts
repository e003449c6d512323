import { EventEmitter } from 'node:events';
import { promisify } from 'node:util';
import { Server, ServerCredentials, type ServerDuplexStream } from '@grpc/grpc-js';
import { expect, onTestFinished, test, vi } from 'vitest';
import { findLocalAddress } from '../../../libs/air/addresses.js';
import { Call } from '../../../libs/api/monp/gateway/v1/picture.js';
import { UplinkServiceService } from '../../../libs/api/monp/gateway/v1/uplink.js';
import { type VoiceRequest, VoiceResponse } from '../../../libs/api/monp/gateway/v1/voice_uplink.js';
import { RelayStation } from '../../../libs/relaying/station.js';
import { Clock } from '../../../libs/site/clock.js';
import { Dialler } from '../../../libs/site/uplink/dialler.js';
import { MediaSessions } from '../../../libs/speech/sessions.js';
import { silentLog as log } from '../../../test/support/dispatcher-rig.js';
import { freePort } from '../../../test/support/ports.js';
import { FIRE_1 } from '../../../test/support/raw-radio.js';
import { relayConfig } from '../config/config.js';
import { settingsOfGroups } from '../config/station-settings.js';
import { RelayMetrics } from '../metrics.js';
import { siteOf } from '../site.js';
import { VoiceCalls } from './calls.js';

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
  const site = siteOf(config, { clock: new Clock(), dialler: new Dialler(config, log), metrics, log });
  vi.spyOn(site.uplink, 'connected', 'get').mockReturnValue(true);
  const engine = Object.assign(new EventEmitter(), { notify() {} });
  const air = { localOf, socketFor() {}, isPriorityPort: () => false };
  const media = new MediaSessions({ air, bounds: { allows: () => mayReach, reservedPorts: [] } });
  const bridge = { isRelaySource: () => false, onTalk: () => {} };
  const calls = new VoiceCalls({ config, site, engine, media, bridge, metrics, log });
  onTestFinished(async () => {
    site.disconnect();
    await Promise.all([calls.close(), site.close()]);
    server.forceShutdown();
  });
  const station = new RelayStation(settingsOfGroups(config, localOf), Math.random);
  const entry = { $case: 'call', value: Call.create({ id: 'call', groupId: FIRE_1.id }) } as const;
  engine.emit('step', station.act({ type: 'startBroadcast', groupId: FIRE_1.id }, Date.now()), entry);
  site.voice.connect(calls);
  site.uplink.emit('up', 'north');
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

test.each([
  [{ voice: { audioPort: 8809 } }, /MONP does not use/],
  [{ groups: [{ ...FIRE_1, voice: { floorPort: 20_000 } }] }, /to differ/],
])('media ports that cannot work are refused: %j', (keys, message) => {
  expect(() => relayConfig.parse({ ...KEYS, dispatcher: '127.0.0.1:50051', ...keys })).toThrow(message);
});
