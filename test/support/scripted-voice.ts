/** Both ends of voice as a test drives them: a relay over real gRPC, and a control room over gRPC or a WebSocket. */
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { fromJsonString, toBinary } from '@bufbuild/protobuf';
import { type ClientDuplexStream, credentials, type StatusObject } from '@grpc/grpc-js';
import { expect, onTestFinished, vi } from 'vitest';
import { type ClientOptions, WebSocket } from 'ws';
import { UplinkServiceClient } from '../../libs/api/monp/gateway/v1/uplink.js';
import { Burst, ConverseRequest, ConverseResponse, FloorFeedback } from '../../libs/api/monp/gateway/v1/voice.js';
import type { Speech, VoiceRequest, VoiceResponse } from '../../libs/api/monp/gateway/v1/voice_uplink.js';
import { formatHostPort, type HostPort } from '../../libs/config/values.js';
import type { Frame } from '../../libs/media/frame.js';
import { encode, jsonOf, messageType } from '../../services/dispatcher/schema.js';
import type { Rig } from './dispatcher-rig.js';
import { GROUP, USER } from './scripted-relay.js';

export function aBurst(fields: Partial<Burst> = {}): Burst {
  const basics = { id: randomUUID(), relayId: 'north', callId: 'call-1', groupId: GROUP, talker: USER };
  return Burst.create({ ...basics, startedAt: new Date(1_000_000), ...fields });
}

class Inbox<Message extends { $case: string; value: unknown }> {
  readonly messages: Message[] = [];

  all<Kind extends Message['$case']>(kind: Kind): Extract<Message, { $case: Kind }>['value'][] {
    return this.messages.filter(({ $case }) => $case === kind).map(({ value }) => value);
  }

  /** Waits for the nth message of a kind. */
  nth<Kind extends Message['$case']>(kind: Kind, n = 1): Promise<Extract<Message, { $case: Kind }>['value']> {
    return vi.waitUntil(() => this.all(kind)[n - 1], { timeout: 20_000, interval: 5 });
  }
}

export class VoiceRelay extends Inbox<NonNullable<VoiceResponse['message']>> {
  readonly ended: Promise<StatusObject>;
  readonly #client: UplinkServiceClient;
  readonly #call: ClientDuplexStream<VoiceRequest, VoiceResponse>;
  /** It runs ahead of real time, so that a slow machine makes nothing late. Set it back to send late. */
  uptimeMs = 1_000_000;

  constructor(address: HostPort, relayId = 'north', channel = credentials.createInsecure()) {
    super();
    const options = { 'grpc.use_local_subchannel_pool': 1, 'grpc.enable_http_proxy': 0 };
    this.#client = new UplinkServiceClient(formatHostPort(address), channel, options);
    this.#call = this.#client.voice().on('error', () => {});
    this.#call.on('data', ({ message }: VoiceResponse) => message && this.messages.push(message));
    this.ended = new Promise((resolve) => this.#call.on('status', resolve));
    onTestFinished(() => this.close());
    this.send({ $case: 'hello', value: { relayId } });
  }

  static async at(rig: Rig, relayId?: string): Promise<VoiceRelay> {
    const relay = new VoiceRelay(rig.dispatcher.grpcAddress, relayId);
    await relay.nth('welcome');
    return relay;
  }

  send(message: VoiceRequest['message']): void {
    this.uptimeMs += 60_000;
    this.#call.write({ uptimeMs: this.uptimeMs, message });
  }

  start(burst: Burst): void {
    this.send({ $case: 'burst', value: burst });
  }

  /** One message for each frame. */
  speak({ id: burstId }: Burst, frames: Frame[], from = 0): void {
    frames.forEach((frame, index) => {
      this.send({ $case: 'speech', value: { burstId, speech: { position: from + index, frames: [frame] } } });
    });
  }

  /** Answers whether the receipt settles the burst. */
  async end({ id: burstId }: Burst, frameCount: number): Promise<boolean> {
    const receipt = this.nth('receipt', this.all('receipt').length + 1);
    this.send({ $case: 'end', value: { burstId, frameCount } });
    return (await receipt).settled;
  }

  say(burst: Burst, frames: Frame[]): Promise<boolean> {
    this.start(burst);
    this.speak(burst, frames);
    return this.end(burst, frames.length);
  }

  floor(talkId: string, state: FloorFeedback['state'], fields: Partial<FloorFeedback> = {}): void {
    this.send({ $case: 'floor', value: FloorFeedback.create({ talkId, state, ...fields }) });
  }

  upload(burst: Burst, speech: Speech[]): Promise<unknown> {
    return new Promise((resolve, reject) => {
      this.#client.uploadBurst({ burst, speech }, (error, response) => (error ? reject(error) : resolve(response)));
    });
  }

  /** What it has been given to say. */
  get frames(): Frame[] {
    return this.all('speech').flatMap(({ speech }) => speech?.frames ?? []);
  }

  close(): void {
    this.#call.cancel();
    this.#client.close();
  }
}

export class ScriptedClient extends Inbox<NonNullable<ConverseResponse['message']>> {
  write: (request: ConverseRequest) => void = () => {};
  close: () => void = () => {};
  /** With the gRPC status or the WebSocket's close code. */
  ended: Promise<number> = Promise.resolve(0);
  socket: WebSocket | undefined;

  static async overGrpc(rig: Rig): Promise<ScriptedClient> {
    const client = new ScriptedClient();
    const call = rig.grpc.converse().on('error', () => {});
    call.on('data', ({ message }: ConverseResponse) => message && client.messages.push(message));
    client.write = (request) => call.write(request);
    client.close = () => call.cancel();
    client.ended = new Promise((resolve) => call.on('status', ({ code }) => resolve(code)));
    onTestFinished(client.close);
    await client.nth('status');
    return client;
  }

  static async overWebSocket(
    base: string,
    protocols = ['monp.json'],
    options: ClientOptions = {},
  ): Promise<ScriptedClient> {
    const client = new ScriptedClient();
    const socket = new WebSocket(`${base}/v1/voice`, protocols, options);
    const [requestType, responseType] = [messageType('ConverseRequest'), messageType('ConverseResponse')];
    socket.on('message', (data: Buffer, isBinary) => {
      const bytes = isBinary ? data : toBinary(responseType, fromJsonString(responseType, String(data)));
      client.messages.push(ConverseResponse.decode(bytes).message!);
    });
    client.write = (request) => {
      const bytes = encode(ConverseRequest, request);
      socket.send(socket.protocol === 'monp.proto' ? bytes : JSON.stringify(jsonOf(requestType, bytes)));
    };
    client.socket = socket;
    client.close = () => socket.terminate();
    client.ended = new Promise((resolve) => socket.on('close', resolve));
    onTestFinished(client.close);
    await once(socket, 'open');
    await client.nth('status');
    return client;
  }

  send($case: 'listen' | 'press' | 'audio' | 'release', value: object = {}): void {
    this.write(ConverseRequest.create({ message: { $case, value } }));
  }

  async listen(fields: object = { groupIds: [GROUP] }): Promise<this> {
    const answer = this.nth('listening', this.all('listening').length + 1);
    this.send('listen', fields);
    await answer;
    return this;
  }

  press(fields: object = {}): void {
    this.send('press', { talkId: 'mine', relayId: 'north', callId: 'call-1', ...fields });
  }

  /** Presses, has the relay grant it, and answers with the ID that the relay was given. */
  async getFloor(relay: VoiceRelay, grant: Partial<FloorFeedback> = {}): Promise<string> {
    const [presses, answers] = [relay.all('press').length, this.all('floor').length];
    this.press();
    const { talkId } = await relay.nth('press', presses + 1);
    relay.floor(talkId, 'STATE_GRANTED', grant);
    await expect.poll(() => this.all('floor').slice(answers).at(-1)?.state).toBe('STATE_GRANTED');
    return talkId;
  }

  get frames(): Frame[] {
    return this.all('audio').flatMap(({ frames }) => frames);
  }

  get pcm(): Buffer {
    return Buffer.concat(this.all('audio').map(({ pcm }) => pcm));
  }
}
