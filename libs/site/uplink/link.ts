import { once } from 'node:events';
import type { ClientDuplexStream } from '@grpc/grpc-js';
import { OtherScenes } from '../../api/monp/gateway/v1/bridge.js';
import type { Refusal } from '../../api/monp/gateway/v1/commands.js';
import type { ShortMessage } from '../../api/monp/gateway/v1/messages.js';
import type { RelayHealth } from '../../api/monp/gateway/v1/picture.js';
import type {
  DispatcherHeartbeat,
  Hello,
  LinkRequest,
  LinkResponse,
  Packet,
  RelayCommand,
  RelayHeartbeat,
  Welcome,
} from '../../api/monp/gateway/v1/uplink.js';
import { Liveness, openingPace, paceOf } from '../../uplink/liveness.js';
import { Unpacker } from '../../uplink/packets.js';
import { Scheduler, type Sources } from './scheduler.js';
import type { Request } from './sender.js';
import type { Uploader } from './upload-feed.js';

/** What the dispatcher sends is taken to be no longer on its way. If one message is, the next sets the clock right again. */
const MAX_DELAY_MS = 10_000;
const MAX_EARLIER_RUNS = 64;

export interface LinkParts extends Sources {
  identity: Omit<Hello, 'heartbeat' | 'takesPackets' | 'earlier'>;
  health: () => RelayHealth;
  runCommand: (command: RelayCommand) => Promise<Refusal | undefined>;
  onMessageRead: (message: ShortMessage) => void;
}

/** One connection to the dispatcher, from Hello to its end. */
export class Link {
  readonly #stream: ClientDuplexStream<LinkRequest, LinkResponse>;
  readonly #parts: LinkParts;
  readonly #onWelcome: (welcome: Welcome) => void;
  readonly #ending = new AbortController();
  readonly #liveness: Liveness;
  readonly #dialledAt = performance.now();
  readonly #unpacker = new Unpacker();
  /** There is one from the welcome on. */
  #scheduler: Scheduler | undefined;

  constructor(
    stream: ClientDuplexStream<LinkRequest, LinkResponse>,
    parts: LinkParts,
    onWelcome: (welcome: Welcome) => void,
  ) {
    this.#stream = stream;
    this.#parts = parts;
    this.#onWelcome = onWelcome;
    this.#liveness = new Liveness(openingPace(parts.identity.heartbeatMs), {
      beat: () => this.#beat(),
      onSilence: () => this.close('the dispatcher fell silent'),
    });
  }

  get uploader(): Uploader | undefined {
    return this.#scheduler?.uploader;
  }

  /** Resolves, with the cause, when the link has ended. */
  async run(): Promise<string> {
    this.#stream
      .on('data', (response: LinkResponse) => this.#onResponse(response))
      .on('error', (error) => this.close(error.message))
      .on('end', () => setImmediate(() => this.close('the dispatcher closed the link')));
    this.#write({ $case: 'hello', value: this.#hello() });
    await once(this.#ending.signal, 'abort');
    return String(this.#ending.signal.reason);
  }

  close(cause: string): void {
    if (this.#ending.signal.aborted) return;
    this.#ending.abort(cause);
    this.#liveness.stop();
    this.#scheduler?.close();
    this.#parts.scenes.emit('linkEnded');
    this.#stream.cancel();
  }

  #onResponse({ message }: LinkResponse): void {
    if (this.#ending.signal.aborted) return;
    this.#liveness.heard();
    if (!message) return;
    switch (message.$case) {
      case 'heartbeat':
        if (this.#scheduler) this.#setClock(message.value, MAX_DELAY_MS);
        if (message.value.probe) this.#beat();
        break;
      case 'welcome':
        if (!this.#scheduler) this.#begin(message.value);
        break;
      case 'command':
        this.#run(message.value);
        break;
      case 'otherScenes':
        this.#parts.scenes.emit('others', message.value);
        break;
      case 'scenesPacket':
        this.#onScenesPacket(message.value);
        break;
      case 'bridgedMessage':
        this.#parts.scenes.emit('message', message.value);
        break;
      case 'messageRead':
        this.#parts.onMessageRead(message.value);
        break;
      default:
        this.#scheduler?.hear(message);
    }
  }

  #setClock({ timeMs }: Pick<DispatcherHeartbeat, 'timeMs'>, maxDelayMs: number): void {
    if (timeMs !== undefined) this.#parts.clock.set(timeMs, maxDelayMs);
  }

  #begin(welcome: Welcome): void {
    this.#setClock(welcome, Math.min(performance.now() - this.#dialledAt, MAX_DELAY_MS));
    this.#liveness.setPace(paceOf(welcome.heartbeatMs));
    this.#scheduler = new Scheduler(this.#parts, welcome, {
      write: (request) => this.#write(request),
      close: (cause) => this.close(cause),
    });
    this.#onWelcome(welcome);
  }

  #run(command: RelayCommand): void {
    this.#parts
      .runCommand(command)
      .then((refusal) => this.#scheduler?.sendOutcome({ id: command.id, refusal }))
      .catch((error: unknown) => this.close(`a command failed: ${String(error)}`));
  }

  #onScenesPacket(packet: Packet): void {
    this.#write({ $case: 'packetTaken', value: {} });
    try {
      const text = this.#unpacker.unpack(packet);
      if (text) this.#parts.scenes.emit('others', OtherScenes.decode(text));
    } catch (error) {
      this.close(`the other scenes cannot be read: ${String(error)}`);
    }
  }

  #hello(): Hello {
    const { identity, outbox } = this.#parts;
    const epochs = outbox.epochs.filter((epoch) => epoch !== outbox.current).map(({ id }) => id);
    const earlier = { epochs: epochs.slice(-MAX_EARLIER_RUNS) };
    return { ...identity, earlier, heartbeat: this.#heartbeat(), takesPackets: true };
  }

  #beat(): void {
    if (this.#scheduler) this.#write({ $case: 'heartbeat', value: this.#heartbeat() });
  }

  #heartbeat(): RelayHeartbeat {
    const { health, outbox } = this.#parts;
    return { uptimeMs: Math.floor(performance.now()), health: health(), lastEvent: outbox.lastReleased };
  }

  #write(message: Request): void {
    if (!this.#ending.signal.aborted) this.#stream.write({ message });
  }
}
