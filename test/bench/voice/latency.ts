/** Times talk bursts through a real relay and dispatcher. The radio and the desk are in this process, on one clock. */
import { setTimeout as sleep } from 'node:timers/promises';
import { credentials } from '@grpc/grpc-js';
import { expect, onTestFinished, test } from 'vitest';
import { ControlRoomServiceClient } from '../../../libs/api/monp/gateway/v1/control_room.js';
import { ConverseRequest, type ConverseResponse } from '../../../libs/api/monp/gateway/v1/voice.js';
import { FRAME_MS, FRAME_SAMPLES } from '../../../libs/media/frame.js';
import { pcmToBytes } from '../../../libs/media/pcm.js';
import { softRadio, startGateway } from '../../support/gateway.js';
import { FIRE_1 } from '../../support/raw-radio.js';
import { codedTones, tones } from '../../support/tones.js';
import { Desk } from '../../support/voice-scene.js';

const ROUNDS = 20;
const PITCHES = [400, 1200];
const FRAMES = 10 * PITCHES.length;
/** Longer than a burst lingers after its talker has left the floor. */
const PAUSE_MS = 200;
/** What no gateway can save: filling a frame, the codec's 5 ms of look-ahead, and a listener's jitter buffer. */
const FIXED_MS = FRAME_MS + 5 + 60;

interface Direction {
  access: number[];
  transit: number[];
  /** Of the frames on their way, oldest first. Positions will not do: a stall at the sender shows as a pause. */
  spokenAt: number[];
}

async function timeBurst(direction: Direction, press: () => Promise<unknown>, say: (position: number) => void) {
  const pressedAt = performance.now();
  await press();
  const grantedAt = performance.now();
  direction.access.push(grantedAt - pressedAt);
  for (let position = 0; position < FRAMES; position++) {
    await sleep(Math.max(0, grantedAt + (position + 1) * FRAME_MS - performance.now()));
    direction.spokenAt.push(performance.now());
    say(position);
  }
}

function row(measure: string, samples: number[], limitMs: number, addedMs = 0) {
  const sorted = samples.toSorted((a, b) => a - b);
  const at = (share: number) => (sorted[Math.ceil(share * sorted.length) - 1]! + addedMs).toFixed(1);
  return `| ${measure} | ${samples.length} | ${at(0.5)} | ${at(0.95)} | ${limitMs} |\n`;
}

test('access time and mouth-to-ear latency', async () => {
  const gateway = await startGateway();
  const client = new ControlRoomServiceClient(gateway.grpc, credentials.createInsecure(), {
    'grpc.enable_http_proxy': 0,
  });
  onTestFinished(() => client.close());
  const radio = await softRadio(FIRE_1, gateway.port);
  await expect.poll(() => gateway.relay.metric('monp_relay_voice_up')).toBe(1);
  radio.act({ type: 'startGroupCall', groupId: FIRE_1.id, callType: 'BASIC_GROUP_CALL' });
  await expect.poll(gateway.calls).toHaveLength(1);
  const [call] = await gateway.calls();
  const desk = await new Desk(client, call.relayId).listen({ encoding: 'ENCODING_PCM', groupIds: [FIRE_1.id] });
  const session = radio.talkSession!;
  const [frames, pcm] = [await codedTones(PITCHES), tones(PITCHES)];

  const up: Direction = { access: [], transit: [], spokenAt: [] };
  const down: Direction = { access: [], transit: [], spokenAt: [] };
  const arrived = ({ transit, spokenAt }: Direction) => transit.push(performance.now() - spokenAt.shift()!);
  let onGranted = () => {};
  const granted = (press: () => unknown) => () =>
    new Promise<void>((resolve) => {
      onGranted = resolve;
      press();
    });
  session.on('floor', ({ type }) => type === 'granted' && onGranted());
  session.on('frames', (_burst, heard) => {
    for (const _frame of heard) arrived(down);
  });
  desk.stream.on('data', ({ message }: ConverseResponse) => {
    if (message?.$case === 'floor' && message.value.state === 'STATE_GRANTED') onGranted();
    if (message?.$case === 'audio') arrived(up);
  });

  const pressAtRadio = granted(() => session.press());
  const pressAtDesk = granted(() => desk.press(call.id));
  const sayAtDesk = (position: number) => {
    const value = { pcm: pcmToBytes(pcm.slice(position * FRAME_SAMPLES, (position + 1) * FRAME_SAMPLES)) };
    desk.stream.write(ConverseRequest.create({ message: { $case: 'audio', value } }));
  };
  for (let round = 0; round < ROUNDS; round++) {
    await timeBurst(up, pressAtRadio, (position) => session.send(frames.slice(position, position + 1)));
    session.release();
    await sleep(PAUSE_MS);
    await timeBurst(down, pressAtDesk, sayAtDesk);
    await desk.release();
    await sleep(PAUSE_MS);
  }

  process.stdout.write(
    [
      '| Measure | Samples | Median, ms | 95th percentile, ms | Limit, ms |\n|---|---|---|---|---|\n',
      row('Access time, radio', up.access, 300),
      row('Access time, control room', down.access, 300),
      row('Mouth to ear, radio to control room', up.transit, 300, FIXED_MS),
      row('Mouth to ear, control room to radio', down.transit, 300, FIXED_MS),
      row("Gateway's share, radio to control room", up.transit, 20),
      row("Gateway's share, control room to radio", down.transit, 20),
    ].join(''),
  );
  expect([up.transit.length, down.transit.length]).toEqual([ROUNDS * FRAMES, ROUNDS * FRAMES]);
});
