/** The protocol of one relay's link. It hands each message to link-writer.ts, and acknowledges it once it is stored. */

import type { ServerDuplexStream } from '@grpc/grpc-js';
import type { OtherScenes } from '../../../libs/api/monp/gateway/v1/bridge.js';
import type { ShortMessage } from '../../../libs/api/monp/gateway/v1/messages.js';
import {
  type Hello,
  type LinkRequest,
  LinkRequests,
  type LinkResponse,
  type Packet,
  type RelayCommand,
  type UploadPart,
} from '../../../libs/api/monp/gateway/v1/uplink.js';
import { Liveness } from '../../../libs/uplink/liveness.js';
import { Unpacker } from '../../../libs/uplink/packets.js';
import type { AccessGrant } from '../access/gate.js';
import type { SceneExchange } from '../bridge/scene-exchange.js';
import { recordOutcome } from '../commands/outcomes.js';
import type { Warnings } from '../health/warnings.js';
import { asRefused, grpcError, messageOf, Refused } from '../refusal.js';
import { chooseSlot } from '../relays/choose-slot.js';
import { agreePace } from '../relays/pace.js';
import type { LinkInstruction } from '../relays/probe.js';
import { configuredIdOf } from '../relays/slots.js';
import type { Replica } from '../replica.js';
import type { RelayStreams } from '../voice/relays/relay-streams.js';
import { checkHello } from './admit.js';
import { LinkWriter } from './link-writer.js';
import { SceneFeed } from './scene-feed.js';
import { warnIfStalled } from './stall-warning.js';
import { Upload } from './upload.js';

export type LinkCall = ServerDuplexStream<LinkRequest, LinkResponse>;

/** Takes a listener, which is called whenever some of a call's octets arrive. */
export type OnProgress = (listener: () => void) => void;

/** What all of a replica's links share. */
export interface LinkParts {
  replica: Replica;
  warnings: Warnings;
  exchange: SceneExchange;
  relayStreams: Pick<RelayStreams, 'upload'>;
}

/** One relay's stream. It reads one message at a time, so a relay that is too fast is held back by flow control. */
export class Link {
  /** Settles once the link has ended and let go of the relay's lease. */
  readonly closed: Promise<void>;
  readonly #parts: LinkParts;
  readonly #call: LinkCall;
  readonly #access: AccessGrant;
  readonly #liveness: Liveness;
  readonly #unpacker = new Unpacker();
  readonly #upload = new Upload();
  #writer: LinkWriter | undefined;
  #renewals: NodeJS.Timeout | undefined;
  #scenes: SceneFeed | undefined;
  #leaveExchange: (() => void) | undefined;
  /** At most a message, a renewal and read reports, one after the other, since calls to the writer must not overlap. */
  #work = Promise.resolve();
  #isRenewing = false;
  #hasReadReportsQueued = false;
  #isSavingUpload = false;
  #release: (() => void) | undefined;

  constructor(parts: LinkParts, call: LinkCall, access: AccessGrant, onProgress: OnProgress) {
    this.#parts = parts;
    this.#call = call;
    this.#access = access;
    this.closed = new Promise<void>((resolve) => {
      this.#release = resolve;
    }).then(() => this.#closeWriter());
    this.#liveness = new Liveness(parts.replica.limits, {
      // Also before the welcome, for a relay whose hello is long on its way.
      beat: () => this.#send({ $case: 'heartbeat', value: { timeMs: Date.now(), probe: undefined } }),
      onSilence: () => call.isPaused() || this.end(new Refused('UNAVAILABLE', 'the link fell silent')),
    });

    onProgress(this.#liveness.heard);
    call.on('data', async ({ message }: LinkRequest) => {
      call.pause();
      await this.#enqueue(() => this.#take(message));
      this.#liveness.heard();
      call.resume();
    });
    call.on('end', () => void this.#work.then(() => this.end()));
    call.on('cancelled', () => this.end());
  }

  get id(): string | undefined {
    return this.#writer?.id;
  }

  /** Answers whether the command is on its way. */
  async sendCommand(command: RelayCommand): Promise<boolean> {
    // A relay shows as online a moment before it is welcomed.
    if (!this.#renewals) await this.#work;
    return this.#renewals !== undefined && this.#send({ $case: 'command', value: command });
  }

  /** Passes on a group message of another scene, if this relay bridges the group. */
  bridge(message: ShortMessage): void {
    const writer = this.#writer;
    if (!this.#renewals || writer?.relayId === message.relayId || !writer?.bridgedGroupIds.includes(message.groupId))
      return;
    const sent = this.#sendIfRoom({ $case: 'bridgedMessage', value: message });
    this.#parts.replica.metrics.messagesBridged.inc({ outcome: sent ? 'sent' : 'dropped' });
  }

  /** Sends the read reports that wait for a relay, if it is this one. */
  sendReadReports(relayId: string): void {
    const writer = this.#writer;
    if (writer?.relayId !== relayId || this.#hasReadReportsQueued) return;
    this.#hasReadReportsQueued = true;
    void this.#enqueue(() => {
      this.#hasReadReportsQueued = false;
      return writer.sendReadReports((value) => this.#sendIfRoom({ $case: 'messageRead', value }));
    });
  }

  carryOut(instruction: LinkInstruction['order']): void {
    if (instruction === 'probe') this.#send({ $case: 'heartbeat', value: { timeMs: Date.now(), probe: true } });
    else this.end(new Refused('UNAVAILABLE', "no other relay has this one's ID any more; connect again"));
  }

  end(cause?: Refused): void {
    const release = this.#release;
    if (!release) return;
    this.#release = undefined;
    this.#liveness.stop();
    clearInterval(this.#renewals);
    this.#leaveExchange?.();
    if (cause) {
      const { log, metrics } = this.#parts.replica;
      metrics.refusals.inc({ reason: cause.code });
      // The gate has logged its own refusal, at a rate that cannot flood.
      if (cause.code !== 'FORBIDDEN')
        log.info({ relayId: this.#writer?.relayId, cause: cause.message }, 'ended a link');
      this.#call.emit('error', grpcError(cause));
    } else {
      this.#call.end();
    }
    release();
  }

  #enqueue(task: () => Promise<void>): Promise<void> {
    const { replica } = this.#parts;
    this.#work = this.#work
      .then(async () => {
        if (this.#release) await warnIfStalled(this.#parts, this.#writer?.relayId, task());
      })
      .catch((error: unknown) => this.end(asRefused(error, replica.log)));
    return this.#work;
  }

  async #take(message: LinkRequest['message']): Promise<void> {
    const writer = this.#writer;
    if (!writer) {
      if (message?.$case !== 'hello') throw new Refused('INVALID_REQUEST', 'a link must begin with hello');
      return this.#open(message.value);
    }
    if (message?.$case !== 'packet') return this.#handle(writer, message);
    for (const request of this.#unpack(message.value)) if (this.#release) await this.#handle(writer, request.message);
  }

  async #open(hello: Hello): Promise<void> {
    const { replica, exchange } = this.#parts;
    this.#access.actAs(hello.relayId);
    const pace = agreePace(replica.limits, hello.heartbeatMs);
    checkHello(hello, replica.limits);
    const slot = await warnIfStalled(
      this.#parts,
      hello.relayId,
      chooseSlot(replica, hello, this.#call.getPeer()),
      replica.limits.probeMs,
    );
    if (!this.#release) return;
    const writer = new LinkWriter(replica, hello, slot);
    this.#writer = writer;
    await warnIfStalled(this.#parts, writer.relayId, writer.open());
    const abilities = { heartbeatMs: pace.heartbeatMs, takesPackets: true, takesUploads: true };
    if (!this.#send({ $case: 'welcome', value: { ...writer.welcome, ...abilities, timeMs: Date.now() } })) return;
    this.#liveness.setPace(pace);
    this.#renewals = setInterval(() => this.#renew(writer), replica.limits.heartbeatMs);
    if (hello.takesPackets) this.#scenes = new SceneFeed((value) => this.#send({ $case: 'scenesPacket', value }));
    const member = {
      relayId: writer.relayId,
      send: (others: OtherScenes) => this.#sendScenes(asSeenBy(writer, others)),
    };
    this.#leaveExchange = exchange.join(member, writer.bridgedGroupIds);
    this.sendReadReports(writer.relayId);
  }

  /** The lease says that this replica holds the link. Whether the relay is alive is for the link to judge. */
  async #renew(writer: LinkWriter): Promise<void> {
    if (this.#isRenewing) return;
    this.#isRenewing = true;
    await this.#enqueue(() => writer.renew());
    this.#isRenewing = false;
  }

  #unpack(packet: Packet): LinkRequest[] {
    try {
      const text = this.#unpacker.unpack(packet);
      return text ? LinkRequests.decode(text).requests : [];
    } catch (error) {
      throw new Refused('INVALID_REQUEST', `packet: cannot be read: ${messageOf(error)}`);
    }
  }

  /** A message of no known kind comes from a newer relay, and is skipped. */
  async #handle(writer: LinkWriter, message: LinkRequest['message']): Promise<void> {
    switch (message?.$case) {
      case 'hello':
        throw new Refused('INVALID_REQUEST', 'a link has only one hello');
      case 'packet':
        throw new Refused('INVALID_REQUEST', 'packet: holds another packet');
      case 'heartbeat':
        return writer.heartbeat(message.value);
      case 'picture':
        await writer.picture(message.value);
        return void this.#send({ $case: 'pictureStored', value: {} });
      case 'emergencies':
        await writer.emergencies(message.value);
        return void this.#send({ $case: 'emergenciesStored', value: { serial: message.value.serial } });
      case 'scene':
        return writer.scene(message.value);
      case 'packetTaken':
        return this.#scenes?.onPacketTaken();
      case 'inventory':
        return writer.inventory(message.value);
      case 'outcome':
        return recordOutcome(this.#parts.replica.store, writer.relayId, message.value);
      case 'uploadPart':
        if (this.#isSavingUpload)
          throw new Refused('INVALID_REQUEST', 'upload_part: the last upload has no outcome yet');
        this.#send({ $case: 'uploadPartTaken', value: {} });
        // No emergency is to wait while a recording is saved.
        return void this.#addToUpload(writer, message.value);
      case 'events':
        this.#send({ $case: 'mark', value: { epoch: message.value.epoch, mark: await writer.events(message.value) } });
    }
  }

  async #addToUpload({ relayId }: LinkWriter, part: UploadPart): Promise<void> {
    const { relayStreams, replica } = this.#parts;
    try {
      const burst = this.#upload.add(part);
      if (!burst) return;
      this.#isSavingUpload = true;
      await relayStreams.upload(burst, this.#access, relayId);
      this.#send({ $case: 'uploadOutcome', value: { refusal: undefined } });
    } catch (error) {
      this.#send({ $case: 'uploadOutcome', value: { refusal: asRefused(error, replica.log).refusal } });
    }
    this.#isSavingUpload = false;
  }

  /** Only the latest matters, so none waits behind a slow link. */
  #sendScenes(value: OtherScenes): boolean {
    if (!this.#scenes) return !this.#call.writableNeedDrain && this.#send({ $case: 'otherScenes', value });
    this.#scenes.put(value);
    return true;
  }

  /** Text must never fill a link so far that it is ended. */
  #sendIfRoom(message: LinkResponse['message']): boolean {
    return this.#call.writableLength < this.#parts.replica.limits.linkBacklog / 4 && this.#send(message);
  }

  #send(message: LinkResponse['message']): boolean {
    if (this.#call.writableLength >= this.#parts.replica.limits.linkBacklog) {
      this.end(new Refused('LIMIT_REACHED', 'the relay does not read what it is sent'));
    }
    if (!this.#release) return false;
    this.#call.write({ message });
    return true;
  }

  async #closeWriter(): Promise<void> {
    await this.#work;
    // If Redis is away, the lease runs out instead and some replica sweeps it.
    await this.#writer?.close().catch((error: unknown) => asRefused(error, this.#parts.replica.log));
  }
}

/** A relay takes a scene with its configured ID for its own, so a clone's goes by another. */
function asSeenBy({ relayId: servedId }: LinkWriter, others: OtherScenes): OtherScenes {
  const id = configuredIdOf(servedId);
  const scenes = others.scenes.map((scene) => (scene.relayId === id ? { ...scene, relayId: `${id}~1` } : scene));
  return { ...others, scenes };
}
