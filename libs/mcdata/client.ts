/** One user's short data service: TS 24.282 clauses 9.3 and 12.3. Its host supplies the time, the timers and the air. */
import { encodeMcdata } from './codec.js';
import { type Content, contentOf, payloadsOf } from './content.js';
import { uuidOf } from './layouts.js';
import type { Disposition, SdsMessage, SdsNotification, ShortData } from './messages.js';
import { type ReceptionInput, type ReceptionState, stepReception } from './reception.js';

/** The service cannot fragment. This is the UDP payload that any IPv6 link carries whole (RFC 8200 5). */
const MAX_DATAGRAM_OCTETS = 1232;
/** Messages that a client can tell a copy of, and likewise reports. The oldest is forgotten. */
const REMEMBERED = 20_000;

/** Annexes F.3.1 and G.3.1. */
export interface ShortDataSettings {
  timers: Record<'TFS1' | 'TFS2' | 'TFS3', number>;
  counters: Record<'CFS1' | 'CFS2', number>;
}

export interface ShortDataHost {
  userId: string;
  /** `groupId` is absent for a private message. */
  settingsOf(groupId: string | undefined): ShortDataSettings;
  /** Milliseconds since 1970-01-01 UTC. */
  now(): number;
  /** Uniform in [0, 1). */
  random(): number;
  after(ms: number, run: () => void): void;
  /** `to` is a group's or a user's IP address. */
  transmit(message: ShortData, to: string): void;
}

type Identity = Pick<SdsMessage, 'senderId' | 'messageId'>;

/** What a report needs of a message. */
type Heading = Pick<
  SdsMessage,
  'senderId' | 'messageId' | 'conversationId' | 'groupId' | 'dispositionRequest' | 'applicationId'
>;

/** A message to be sent. Whatever it leaves out is drawn, or is the client's own. */
export type Draft = Content & Partial<Heading & Pick<SdsMessage, 'recipientId' | 'inReplyTo' | 'dateAndTime'>>;

interface Reception {
  heading: Heading;
  /** Where reports go. */
  source: string;
  state: ReceptionState;
}

export class ShortDataClient {
  readonly #host: ShortDataHost;
  /** Both oldest first. */
  readonly #receptions = new Map<string, Reception>();
  readonly #reports = new Map<string, true>();

  constructor(host: ShortDataHost) {
    this.#host = host;
  }

  /** 9.3.2.2. */
  compose({ text, status, position, ...heading }: Draft): SdsMessage {
    const payloads = payloadsOf({ text, status, position });
    return {
      type: 'SDS_OFF_NETWORK_MESSAGE',
      ...heading,
      dateAndTime: heading.dateAndTime ?? this.#utcSeconds,
      conversationId: heading.conversationId ?? this.#drawUuid(),
      messageId: heading.messageId ?? this.#drawUuid(),
      senderId: heading.senderId ?? this.#host.userId,
      numberOfPayloads: payloads.length,
      payloads,
    };
  }

  /** 9.3.2.2 and 9.3.2.3. If it is heard from elsewhere, it counts as a copy. */
  send(message: SdsMessage, to: string): void {
    const { timers, counters } = this.#host.settingsOf(message.groupId);
    this.#remember(message, to, 'read');
    this.#repeat(message, to, timers.TFS1, counters.CFS1);
  }

  isCopy(message: ShortData): boolean {
    return message.type === 'SDS_OFF_NETWORK_MESSAGE'
      ? this.#receptions.has(keyOf(message))
      : this.#reports.has(keyOfReport(message));
  }

  /** 9.3.2.4. Answers false for a copy. Nothing is reported of a message until it has been stored. */
  receive(message: ShortData, source: string): boolean {
    if (this.isCopy(message)) return false;
    if (message.type === 'SDS_OFF_NETWORK_MESSAGE') this.#remember(message, source, 'storing');
    else keepNewest(this.#reports, keyOfReport(message), true);
    return true;
  }

  onStored(heading: Identity): void {
    this.#step(keyOf(heading), 'stored');
  }

  /** 9.3.2.5. With the sender's present `address`, it can also report on a message that it has forgotten. */
  onRead(heading: Heading, address?: string): void {
    const known = this.#receptions.get(keyOf(heading));
    if (address !== undefined) this.#remember(known?.heading ?? heading, address, known?.state ?? 'unread');
    this.#step(keyOf(heading), 'read');
  }

  #step(key: string, input: ReceptionInput): void {
    const reception = this.#receptions.get(key);
    if (!reception) return;
    const { heading, state: before } = reception;
    const { state, report } = stepReception(before, input, heading.dispositionRequest);
    reception.state = state;
    if (report) this.#report(reception, report);
    if (state === 'holding' && before !== state) {
      this.#host.after(this.#host.settingsOf(heading.groupId).timers.TFS3, () => this.#step(key, 'TFS3'));
    }
  }

  /** 12.3. It goes to the sender alone, even for a group message. */
  #report({ heading, source }: Reception, disposition: Disposition): void {
    const { conversationId, messageId, applicationId, groupId } = heading;
    const { timers, counters } = this.#host.settingsOf(groupId);
    const own = { dateAndTime: this.#utcSeconds, senderId: this.#host.userId };
    const report = { ...own, disposition, conversationId, messageId, applicationId };
    this.#repeat({ type: 'SDS_OFF_NETWORK_NOTIFICATION', ...report }, source, timers.TFS2, counters.CFS2);
  }

  /** Only its counter stops a repeat. No answer does. */
  #repeat(message: ShortData, to: string, periodMs: number, count: number): void {
    this.#host.transmit(message, to);
    if (count > 1) this.#host.after(periodMs, () => this.#repeat(message, to, periodMs, count - 1));
  }

  #remember(message: Heading, source: string, state: ReceptionState): void {
    const { senderId, messageId, conversationId, groupId, dispositionRequest, applicationId } = message;
    const heading = { senderId, messageId, conversationId, groupId, dispositionRequest, applicationId };
    keepNewest(this.#receptions, keyOf(heading), { heading, source, state });
  }

  get #utcSeconds(): number {
    return Math.floor(this.#host.now() / 1000);
  }

  /** RFC 9562 5.4. */
  #drawUuid(): string {
    const octets = Buffer.from(Array.from({ length: 16 }, () => Math.floor(this.#host.random() * 256)));
    octets.writeUInt8((octets.readUInt8(6) & 0x0f) | 0x40, 6);
    octets.writeUInt8((octets.readUInt8(8) & 0x3f) | 0x80, 8);
    return uuidOf(octets.toString('hex'));
  }
}

/** Why a message cannot be sent, if its text makes it too long. */
export function whyTooLong(message: SdsMessage): string | undefined {
  const octets = Buffer.byteLength(contentOf(message).text ?? '');
  const payloads = message.payloads.map((payload) => ('text' in payload ? { ...payload, text: '' } : payload));
  const room = Math.max(MAX_DATAGRAM_OCTETS - 1 - encodeMcdata({ ...message, payloads }).payloadHex.length / 2, 0);
  return octets > room ? `the text has ${octets} octets in UTF-8, and ${room} would fit a datagram` : undefined;
}

function keyOf({ senderId, messageId }: Identity): string {
  return messageId + senderId;
}

function keyOfReport({ senderId = '', messageId, disposition }: SdsNotification): string {
  return `${messageId}${disposition} ${senderId}`;
}

function keepNewest<Value>(map: Map<string, Value>, key: string, value: Value): void {
  map.set(key, value);
  if (map.size > REMEMBERED) map.delete(map.keys().next().value ?? key);
}
