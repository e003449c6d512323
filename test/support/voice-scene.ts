/** A relay and a dispatcher in this process, with soft radios and control room desks, for tests of voice. */
import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { expect, onTestFinished, vi } from 'vitest';
import type { ControlRoomServiceClient } from '../../libs/api/monp/gateway/v1/control_room.js';
import {
  type Burst,
  ConverseRequest,
  type ConverseResponse,
  type FloorFeedback,
  type Listen,
  type Press,
} from '../../libs/api/monp/gateway/v1/voice.js';
import { decodeFrames } from '../../libs/media/decoder.js';
import type { Frame } from '../../libs/media/frame.js';
import { relayConfig } from '../../services/relay/config/config.js';
import { startRelay } from '../../services/relay/relay.js';
import { silentLog, startRig } from './dispatcher-rig.js';
import { softRadio, testRedis } from './gateway.js';
import { freePort } from './ports.js';
import { FIRE_1 } from './raw-radio.js';
import { pitchesOf } from './tones.js';

export const CONTROL_ROOM = 'sip:dispatch@example.org';
export const LADDER = 'sip:ladder-3@example.org';

const until = <Value>(read: () => Value) => vi.waitUntil(read, { timeout: 20_000, interval: 10 });
/** A busy machine can take longer to answer a private call than its three sends last by default. */
const PATIENT = { TFP1: 1000 };
const mediaPorts = async () => ({ audioPort: await freePort(), floorPort: await freePort() });

/** One operator's voice stream, in AMR-WB. */
export class Desk {
  readonly floor: FloorFeedback[] = [];
  readonly stream: ReturnType<ControlRoomServiceClient['converse']>;
  readonly #relayId: string;
  readonly #frames = new Map<string, Frame[]>();
  readonly #ended: Burst[] = [];
  #isListening = false;

  constructor(client: ControlRoomServiceClient, relayId: string) {
    this.#relayId = relayId;
    this.stream = client.converse().on('error', () => {});
    this.stream.on('data', ({ message }: ConverseResponse) => {
      if (message?.$case === 'listening') this.#isListening = true;
      if (message?.$case === 'floor') this.floor.push(message.value);
      if (message?.$case === 'burstStarted')
        this.#frames.set(message.value.id, this.#frames.get(message.value.id) ?? []);
      if (message?.$case === 'audio') this.#frames.get(message.value.burstId)?.push(...message.value.frames);
      if (message?.$case === 'burstEnded') this.#ended.push(message.value);
    });
    onTestFinished(() => this.stream.cancel());
  }

  async listen(value: Partial<Listen>) {
    this.stream.write(ConverseRequest.create({ message: { $case: 'listen', value } }));
    await until(() => this.#isListening);
    return this;
  }

  async heard(index: number) {
    const burst = await until(() => this.#ended[index]);
    return { burst, pitches: pitchesOf(await decodeFrames(this.#frames.get(burst.id) ?? [])) };
  }

  /** Answers with the first feedback. */
  press(callId: string, more: Partial<Press> = {}) {
    const value = { talkId: String(this.floor.length), relayId: this.#relayId, callId, queue: true, ...more };
    this.stream.write(ConverseRequest.create({ message: { $case: 'press', value } }));
    return until(() => this.floor.find(({ talkId }) => talkId === value.talkId));
  }

  say(frames: Frame[]) {
    this.stream.write(ConverseRequest.create({ message: { $case: 'audio', value: { frames } } }));
  }

  async release() {
    this.stream.write({ message: { $case: 'release', value: {} } });
    await until(() => this.floor.at(-1)?.state === 'STATE_RELEASED');
  }

  /** Answers with the states that the press went through. */
  async talk(callId: string, frames: Frame[]) {
    const first = this.floor.length;
    await this.press(callId);
    await expect.poll(() => this.floor.at(-1)).toMatchObject({ state: 'STATE_GRANTED' });
    this.say(frames);
    await this.release();
    return this.floor.slice(first).map(({ state }) => state);
  }
}

/** A TCP path to the dispatcher that a test can cut. */
async function startUplink(to: number) {
  const sockets = new Set<Socket>();
  let isCut = false;
  const server = createServer({ noDelay: true }, (near) => {
    if (isCut) return void near.destroy();
    const far = connect({ port: to, host: '127.0.0.1', noDelay: true });
    for (const [from, onto] of [
      [near, far],
      [far, near],
    ] as const) {
      sockets.add(from);
      from.on('error', () => {}).on('close', () => onto.destroy());
      from.pipe(onto);
    }
  });
  const port = await freePort();
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const cut = () => {
    isCut = true;
    for (const socket of sockets) socket.destroy();
  };
  onTestFinished(() => {
    cut();
    server.close();
  });
  const mend = () => {
    isCut = false;
  };
  return { address: `127.0.0.1:${port}`, cut, mend };
}

export async function startVoiceScene(voice = {}, more = {}, log = silentLog) {
  const [rig, redis] = await Promise.all([startRig(undefined), testRedis()]);
  const uplink = await startUplink(rig.dispatcher.grpcAddress.port);
  const [port, http] = [await freePort(), `127.0.0.1:${await freePort()}`];
  const config = relayConfig.parse({
    ...{ id: 'north', userId: CONTROL_ROOM, address: '127.0.0.1', port, http, groups: [FIRE_1] },
    ...{ redis: redis.url, dispatcher: uplink.address, voice: { ...(await mediaPorts()), ...voice } },
    timers: { TFP4: '5s' },
    ...more,
  });
  const metric = async (name: string) => {
    const lines = (await (await fetch(`http://${http}/metrics`)).text()).split('\n');
    return Number(lines.find((line) => line.startsWith(`monp_relay_${name} `))?.split(' ')[1] ?? 0);
  };
  const start = async () => {
    const started = await startRelay(config, config.redis, log);
    onTestFinished(() => started.close());
    await until(async () => (await metric('voice_up')) && (await metric('uplink_up')));
    return started;
  };
  let relay = await start();

  const radio = async (address = '127.0.0.3', userId = LADDER, options = {}) => {
    const started = await softRadio(FIRE_1, port, {
      address,
      userId,
      timers: PATIENT,
      ...(await mediaPorts()),
      ...options,
    });
    const bursts: { talker?: string; frames: Frame[] }[] = [];
    started.on('burstHeard', ({ talker }, frames) => bursts.push({ talker, frames }));
    const heard = async (index: number) => {
      const { talker, frames } = await until(() => bursts[index]);
      return { talker, pitches: pitchesOf(await decodeFrames(frames)) };
    };
    return Object.assign(started, { bursts, heard });
  };
  return {
    rig,
    config,
    uplink,
    metric,
    radio,
    desk: (listen: Partial<Listen> = { groupIds: [FIRE_1.id] }) => new Desk(rig.grpc, config.id).listen(listen),
    call: () => until(async () => (await rig.list('calls'))[0]),
    recordings: async () => (await rig.http('/v1/recordings')).body.recordings,
    async restart() {
      await relay.close();
      relay = await start();
    },
  };
}
