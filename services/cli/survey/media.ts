/** What speech and floor control packets show of their format and protection. */
import { isMulticast } from '../../../libs/air/addresses.js';
import { type FloorMessage, INDICATOR } from '../../../libs/floor/messages.js';
import { decodeFloor } from '../../../libs/floor/wire.js';
import { CiphertextDetector } from '../../../libs/media/ciphertext.js';
import { typeOf } from '../../../libs/media/frame.js';
import { GROUP_MKI_OCTETS, ROLLOVER_OCTETS } from '../../../libs/media/group-srtp.js';
import { decodePayload, PAYLOAD_MODES } from '../../../libs/media/payload.js';
import { decodeRtp, RTP_HEADER_OCTETS } from '../../../libs/media/rtp.js';
import { RTCP_TRAILER_OCTETS, TAG_OCTETS } from '../../../libs/media/srtp-cipher.js';
import type { Heard } from './heard.js';
import { destinationOf, follow, type Notebook } from './notebook.js';
import { FORMAT_NAMES } from './offers.js';
import type { Radios } from './radios.js';
import { Tally } from './tally.js';
import type { Timers } from './timers.js';

const RTCP_APP = 204;
/** By frame type, in kbit/s. The types after these carry no speech. */
const MODES = ['6.60', '8.85', '12.65', '14.25', '15.85', '18.25', '19.85', '23.05', '23.85'];
/** In the others, the user ID is not the sender's. */
const NAMES_SENDER = ['FLOOR_REQUEST', 'FLOOR_TAKEN', 'FLOOR_RELEASE', 'FLOOR_QUEUE_POSITION_REQUEST'];

export type Protection = 'clear' | 'encrypted';

/** What went to one address and port. Each tally counts packets, but `modes` frames. */
export class Stream {
  readonly speech = new Tally<Protection>();
  readonly floor = new Tally<Protection>();
  readonly gmkIds = new Tally();
  readonly payloadTypes = new Tally<number>();
  readonly formats = new Tally();
  readonly modes = new Tally();
  readonly framesPerPacket = new Tally<number>();
  readonly floorMessages = new Tally<FloorMessage['type']>();
  /** By the Floor Indicator of requests. */
  readonly queueing = new Tally<'yes' | 'no'>();

  constructor(
    readonly address: string,
    readonly port: number,
  ) {}
}

/** One source's packets to one address. */
interface Talker {
  detector: CiphertextDetector;
  /** The header of its last RTP packet, and where a GMK-ID would be. */
  last?: { ssrc: number; sequence: number; gmkId: string };
}

interface Parts {
  notebook: Notebook;
  radios: Radios;
  timers: Timers;
}

export class Media {
  readonly streams = new Map<string, Stream>();
  readonly #talkers = new Map<string, Talker>();
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Returns whether it is media. On a port that no SDP `announced`, it must show that by its shape. */
  hear(heard: Heard, announced: boolean): boolean {
    const { payload } = heard;
    const isKnown = announced || this.streams.has(destinationOf(heard));
    if (payload.length < 8 || payload.readUInt8(0) >> 6 !== 2) {
      if (isKnown) this.#parts.notebook.cannotRead(heard, 'it went to a media port, and is neither RTP nor RTCP');
      return isKnown;
    }
    const key = `${heard.source} ${heard.destination}`;
    const talker = this.#talkers.get(key) ?? { detector: new CiphertextDetector() };
    follow(this.#talkers, key, talker);
    const type = payload.readUInt8(1);
    if (type === RTCP_APP) return this.#hearFloor(heard, talker, isKnown);
    // RFC 5761 4. Sender and receiver reports tell nothing that a relay needs.
    if (type >= 192 && type <= 223) return isKnown;
    return this.#hearRtp(heard, talker, isKnown);
  }

  #streamOf(heard: Heard): Stream | undefined {
    const make = (): Stream => new Stream(heard.destination, heard.destinationPort);
    return this.#parts.notebook.entry('media streams', this.streams, destinationOf(heard), make);
  }

  #hearFloor(heard: Heard, { detector }: Talker, isKnown: boolean): boolean {
    const { notebook, radios, timers } = this.#parts;
    const { payload, source } = heard;
    if (detector.isEncryptedRtcp(payload)) {
      const mkiAt = (payload.readUInt16BE(2) + 1) * 4 + TAG_OCTETS + RTCP_TRAILER_OCTETS;
      this.#noteEncrypted(heard, 'floor', payload.toString('hex', mkiAt, mkiAt + 4));
      return true;
    }
    const messages = decodeFloor(payload);
    if (messages.length === 0) {
      const isFloor = isKnown || payload.toString('latin1', 8, 12) === 'MCPT';
      if (isFloor) notebook.cannotRead(heard, 'this RTCP APP packet holds no off-network floor message of MCPTT');
      return isFloor;
    }
    const stream = this.#streamOf(heard);
    stream?.floor.add('clear');
    notebook.tell(`Clear floor control to ${destinationOf(heard)}`);
    for (const { type, userId, indicator } of messages) {
      stream?.floorMessages.add(type);
      if (type === 'FLOOR_REQUEST') stream?.queueing.add((indicator ?? 0) & INDICATOR.queueing ? 'yes' : 'no');
      if (userId !== undefined && NAMES_SENDER.includes(type)) radios.heardAt(userId, source);
      // In a private call the peer grants the floor, so no series of requests runs out.
      if (isMulticast(heard.destination)) timers.hear(`floor ${destinationOf(heard)}`, type, source, heard.at);
    }
    return true;
  }

  #hearRtp(heard: Heard, talker: Talker, isKnown: boolean): boolean {
    const { payload } = heard;
    if (payload.length < RTP_HEADER_OCTETS) {
      if (isKnown) this.#parts.notebook.cannotRead(heard, 'it is too short for RTP');
      return isKnown;
    }
    const mkiAt = payload.length - ROLLOVER_OCTETS - GROUP_MKI_OCTETS;
    const gmkId = payload.toString('hex', mkiAt, mkiAt + 4);
    const [ssrc, sequence] = [payload.readUInt32BE(8), payload.readUInt16BE(2)];
    const previous = talker.last?.ssrc === ssrc ? talker.last : undefined;
    talker.last = { ssrc, sequence, gmkId };
    const isEncrypted = talker.detector.isEncryptedRtp(payload);
    if (!isKnown && previous?.sequence !== sequence - 1) return false;
    this.#streamOf(heard)?.payloadTypes.add(payload.readUInt8(1) & 0x7f);
    // A first packet may be ciphertext that only the second gives away, or clear speech after encrypted floor control.
    if (!previous) return true;
    // In another layout those octets are part of the tag, which never repeats.
    if (isEncrypted) this.#noteEncrypted(heard, 'speech', previous.gmkId === gmkId ? gmkId : '');
    else this.#readSpeech(heard);
    return true;
  }

  #noteEncrypted(heard: Heard, kind: 'speech' | 'floor', keyId: string): void {
    const { notebook } = this.#parts;
    const stream = this.#streamOf(heard);
    stream?.[kind].add('encrypted');
    notebook.tell(`Encrypted ${kind === 'floor' ? 'floor control' : kind} to ${destinationOf(heard)}`);
    // The top four bits of a key's ID give its purpose, which is 0 for a GMK.
    if (!keyId.startsWith('0') || !isMulticast(heard.destination)) return;
    stream?.gmkIds.add(keyId);
    notebook.tell(`GMK-ID ${keyId} on ${heard.destination}`);
  }

  #readSpeech(heard: Heard): void {
    const { notebook } = this.#parts;
    const rtp = decodeRtp(heard.payload);
    if (!rtp.ok) {
      notebook.cannotRead(heard, `the RTP packet is malformed (${rtp.problem})`);
      return;
    }
    const [reading, other] = PAYLOAD_MODES.flatMap((mode) => {
      const read = decodePayload(rtp.packet.payload, mode);
      return read.ok ? { format: FORMAT_NAMES[mode], frames: read.payload.frames } : [];
    });
    if (!reading) {
      const what = `the RTP payload, of type ${rtp.packet.payloadType},`;
      notebook.cannotRead(heard, `${what} is not AMR-WB in either format, and does not look encrypted`);
      return;
    }
    const stream = this.#streamOf(heard);
    stream?.speech.add('clear');
    if (other || !stream) return;
    notebook.tell(`Clear speech to ${destinationOf(heard)}, ${reading.format}`);
    stream.formats.add(reading.format);
    stream.framesPerPacket.add(reading.frames.length);
    for (const frame of reading.frames) stream.modes.add(MODES[typeOf(frame.readUInt8(0))] ?? 'silence');
  }
}
