/** What MONP messages say of groups, private calls and radios. */
import { isMulticast } from '../../../libs/air/addresses.js';
import { type Service, unwrap } from '../../../libs/calls/carrier.js';
import { senderOf } from '../../../libs/calls/sender.js';
import { decodeMcdata, describeMcdataError } from '../../../libs/mcdata/codec.js';
import type { IeiSpelling } from '../../../libs/monp/encode.js';
import type {
  CallControlMessage,
  GroupCallAnnouncement,
  GroupCallEnd,
  PrivateCallMessage,
} from '../../../libs/monp/messages.js';
import type { Speech } from '../../../libs/monp/sdp.js';
import type { Fit, Reading } from './dialect.js';
import type { Heard } from './heard.js';
import { destinationOf, follow, kept, type Notebook } from './notebook.js';
import { Offers } from './offers.js';
import type { Radios } from './radios.js';
import { Tally } from './tally.js';
import type { Timers } from './timers.js';

/** A group's messages, or those of all private calls. */
export class Traffic {
  readonly profiles = new Tally<Fit>();
  readonly services = new Tally<Service>();
  readonly messages = new Tally<CallControlMessage['type']>();
  readonly offers = new Offers();
}

export class Group extends Traffic {
  /** Multicast only. */
  readonly addresses = new Tally();
  readonly ports = new Tally<number>();

  constructor(readonly id: string) {
    super();
  }
}

interface Parts {
  notebook: Notebook;
  radios: Radios;
  timers: Timers;
  /** Told of each usable SDP, and of the address to which its media will go. */
  onOffer(speech: Speech, address: string): void;
}

interface Call {
  changedAt: number;
  announcedAt?: number;
}

type GroupMessage = Exclude<CallControlMessage, PrivateCallMessage>;

export class Signalling {
  readonly groups = new Map<string, Group>();
  readonly privateCalls = new Traffic();
  readonly profiles = new Tally<Fit>();
  /** Of the IEs that the relay's `ieis` key changes. */
  readonly ieiStyles = new Tally<IeiSpelling>();
  readonly ieis = new Tally();
  /** MCData and video push, which drive no call. */
  readonly carriers = new Tally();
  readonly #calls = new Map<string, Call>();
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  hear(heard: Heard, reading: Reading): void {
    const { notebook, radios, onOffer } = this.#parts;
    this.#noteDialect(heard, reading);
    const { message, service } = unwrap(reading.message) ?? {};
    if (!message || !service || service === 'mcdata') {
      this.carriers.add(reading.message.type);
      const mcdata = reading.message.type === 'MCDATA_MESSAGE_CARRIER' && decodeMcdata(reading.message);
      if (mcdata && !mcdata.ok) notebook.cannotRead(heard, describeMcdataError(mcdata.error));
      return;
    }
    const traffic = 'groupId' in message ? this.#hearGroup(heard, message) : this.#hearPrivate(heard, message);
    traffic?.profiles.add(reading.fit);
    traffic?.services.add(service);
    traffic?.messages.add(message.type);

    const sender = 'callerId' in message ? privateSenderOf(message) : senderOf(message, '');
    const radio = sender === undefined ? undefined : radios.heardAt(sender, heard.source);
    radio?.profiles.add(reading.fit);
    if ('organizationName' in message) radio?.organizations.add(kept(message.organizationName));

    if (!traffic || !('sdp' in message)) return;
    const speech = traffic.offers.add(message.sdp);
    if (speech) onOffer(speech, 'groupId' in message ? heard.destination : heard.source);
    else notebook.cannotRead(heard, `the SDP of ${message.type} has no AMR-WB stream that the gateway can use`);
  }

  #noteDialect(heard: Heard, { fit, ieis, unknownAt, message }: Reading): void {
    const { notebook } = this.#parts;
    this.profiles.add(fit);
    if (fit !== 'both') notebook.tell(`Profile ${fit}, from ${heard.source}`);
    for (const { field, iei, spelling, decides } of ieis) {
      this.ieis.add(`${field} as 0x${iei.toString(16)}`);
      if (!decides) continue;
      this.ieiStyles.add(spelling);
      notebook.tell(`IEI style ${spelling}, from ${heard.source}`);
    }
    if (unknownAt === undefined) return;
    notebook.cannotRead(heard, `${message.type} was read, but for an unknown IE at offset ${unknownAt}`);
  }

  #hearPrivate({ source, at }: Heard, message: PrivateCallMessage): Traffic {
    const { notebook, radios, timers } = this.#parts;
    const [caller, callee] = [kept(message.callerId), kept(message.calleeId)];
    radios.named(caller);
    radios.named(callee);
    if (message.type === 'PRIVATE_CALL_SETUP_REQUEST') notebook.tell(`Private call from ${caller} to ${callee}`);
    timers.hear(`private ${message.callId} ${caller} ${callee}`, message.type, source, at);
    return this.privateCalls;
  }

  #hearGroup(heard: Heard, message: GroupMessage): Traffic | undefined {
    const { notebook, radios } = this.#parts;
    const id = kept(message.groupId);
    const group = notebook.entry('groups', this.groups, id, () => new Group(id));
    if (!group) return undefined;
    if (isMulticast(heard.destination)) {
      group.addresses.add(heard.destination);
      group.ports.add(heard.destinationPort);
    }
    notebook.tell(`Group ${id} at ${destinationOf(heard)}`);
    notebook.tell(`${message.type} on ${id}`);
    if ('originatingUserId' in message) radios.named(message.originatingUserId);
    this.#time(heard, message, id);
    return group;
  }

  #time(heard: Heard, message: GroupMessage, groupId: string): void {
    const repeats = (scope: string): boolean =>
      this.#parts.timers.hear(`${groupId} ${scope}`, message.type, heard.source, heard.at);
    switch (message.type) {
      case 'GROUP_CALL_PROBE':
        repeats(`probe ${heard.source}`);
        break;
      case 'GROUP_CALL_ANNOUNCEMENT': {
        const isNew = !this.#calls.has(`${groupId} ${message.callId}`) && !message.probeResponse;
        if (isNew && repeats(`probe ${heard.source}`)) this.#noteOriginator(heard, message);
        this.#followCall(heard, message, groupId);
        break;
      }
      case 'GROUP_CALL_EMERGENCY_END':
      case 'GROUP_CALL_IMMINENT_PERIL_END':
        repeats(`end ${heard.source} ${message.callId} ${message.lastCallTypeChangeTime}`);
        this.#followCall(heard, message, groupId);
        break;
      case 'GROUP_CALL_BROADCAST':
        repeats(`broadcast ${heard.source} ${message.callId}`);
        break;
      case 'GROUP_EMERGENCY_ALERT':
      case 'GROUP_EMERGENCY_ALERT_CANCEL':
        repeats(`alert ${kept(message.originatingUserId)}`);
        break;
    }
  }

  /** Any member repeats an announcement. Only the one that follows its sender's own probes is the originator's. */
  #noteOriginator({ source, at }: Heard, { originatingUserId, callStartTime }: GroupCallAnnouncement): void {
    this.#parts.radios.heardAt(originatingUserId, source);
    if (at !== undefined) this.#parts.radios.stamped(originatingUserId, callStartTime, at);
  }

  #followCall({ at }: Heard, message: GroupCallAnnouncement | GroupCallEnd, groupId: string): void {
    const { radios, timers } = this.#parts;
    const key = `${groupId} ${message.callId}`;
    const known = this.#calls.get(key);
    const call = known ?? { changedAt: message.lastCallTypeChangeTime };
    follow(this.#calls, key, call);
    const isAnnouncement = message.type === 'GROUP_CALL_ANNOUNCEMENT';
    if (isAnnouncement && !known) timers.sample('TFG2', message.refreshInterval);
    if (at === undefined) return;
    const hasChanged = message.lastCallTypeChangeTime > call.changedAt;
    // A call also falls back to basic by itself, and that is not announced at once.
    if (hasChanged && !(isAnnouncement && message.callType === 'BASIC_GROUP_CALL')) {
      radios.stamped(message.lastUserToChangeCallType, message.lastCallTypeChangeTime, at);
    }
    if (hasChanged) call.changedAt = message.lastCallTypeChangeTime;
    if (!isAnnouncement) return;
    const gap = at - (call.announcedAt ?? at);
    if (!hasChanged && !message.probeResponse && gap > message.refreshInterval / 10)
      timers.sample('announcements', gap);
    call.announcedAt = at;
  }
}

/** Either party may send the other messages. */
function privateSenderOf({ type, callerId, calleeId }: PrivateCallMessage): string | undefined {
  if (type === 'PRIVATE_CALL_SETUP_REQUEST' || type === 'PRIVATE_CALL_ACCEPT_ACK') return callerId;
  return ['PRIVATE_CALL_RINGING', 'PRIVATE_CALL_ACCEPT', 'PRIVATE_CALL_REJECT'].includes(type) ? calleeId : undefined;
}
