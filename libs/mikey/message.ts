/** The MIKEY-SAKKE I_MESSAGE: RFC 3830 6, RFC 6043 6, RFC 6509 4, and TS 33.180 E.3. */
import { SIGNATURE_OCTETS } from './eccsi.js';
import { NTP_EPOCH_SECONDS } from './keys.js';
import { octetsOf } from './octets.js';

const VERSION = 1;
const SAKKE_MESSAGE = 26;
const PRF_HMAC_SHA_256 = 1;
const MAP = { empty: 1, genericId: 2 };
const PAYLOAD = { sign: 4, timestamp: 5, policy: 10, rand: 11, identity: 14, extension: 21, sakke: 26 };
const NTP_UTC = 0;
/** By type: NTP-UTC, NTP and NTP-UTC-32. Type 2 is a counter, which names no key period. */
const FRACTION_OCTETS = [4, 4, undefined, 0];
const URI = 1;
const SRTP = 0;
const PARAMETER_SET = 1;
const UID_SCHEME = 2;
/** Four bits for ECCSI, and twelve for the length. */
const SIGN_HEADER = octetsOf((2 << 12) | SIGNATURE_OCTETS, 2);

export const RAND_OCTETS = 16;
export const ROLE = { initiator: 1, responder: 2, initiatorKms: 6, responderKms: 7, initiatorUid: 8, responderUid: 9 };

export interface IMessage {
  /** The CSB ID. */
  keyId: number;
  /** Milliseconds since 1970, in whole seconds. */
  time: number;
  rand: Buffer;
  identities: { role: number; value: Buffer }[];
  sakke: Buffer;
}

export interface SignedIMessage extends IMessage {
  /** The parameters of every SRTP policy in it. */
  policy: { type: number; value: Buffer }[];
  /** What the signature may cover: all before it, or that less the SIGN payload's header, as some vendors sign. */
  signed: Buffer[];
  signature: Buffer;
}

/** Names no crypto session and no policy, which means the default profile. */
export function writeIMessage(message: IMessage, sign: (signed: Buffer) => Buffer): Buffer {
  const { keyId, time, rand, identities, sakke } = message;
  const seconds = (Math.floor(time / 1000) + NTP_EPOCH_SECONDS) % 2 ** 32;
  const payloads = [
    { type: PAYLOAD.timestamp, body: [Buffer.of(NTP_UTC), octetsOf(seconds, 4), Buffer.alloc(4)] },
    { type: PAYLOAD.rand, body: [Buffer.of(rand.length), rand] },
    ...identities.map(({ role, value }) => ({ type: PAYLOAD.identity, body: [Buffer.of(role, URI), sized(value)] })),
    { type: PAYLOAD.sakke, body: [Buffer.of(PARAMETER_SET, UID_SCHEME), sized(sakke)] },
  ];
  const signed = Buffer.concat([
    Buffer.of(VERSION, SAKKE_MESSAGE, PAYLOAD.timestamp, PRF_HMAC_SHA_256),
    octetsOf(keyId, 4),
    Buffer.of(0, MAP.empty),
    ...payloads.flatMap(({ body }, index) => [Buffer.of(payloads[index + 1]?.type ?? PAYLOAD.sign), ...body]),
    SIGN_HEADER,
  ]);
  return Buffer.concat([signed, sign(signed)]);
}

/** Undefined unless it is well formed, with the algorithms of TS 33.180. Checks no cryptography. */
export function readIMessage(bytes: Buffer): SignedIMessage | undefined {
  try {
    return readPayloads(new Reader(bytes));
  } catch (error) {
    if (error instanceof Malformed) return undefined;
    throw error;
  }
}

function readPayloads(reader: Reader): SignedIMessage {
  const { keyId, first } = readHeader(reader);
  const [times, rands, sakkes]: [number[], Buffer[], Buffer[]] = [[], [], []];
  const identities: IMessage['identities'] = [];
  const policy: SignedIMessage['policy'] = [];
  for (let type = first; type !== PAYLOAD.sign; ) {
    const next = reader.number(1);
    if (type === PAYLOAD.timestamp) times.push(readTime(reader));
    else if (type === PAYLOAD.rand) rands.push(reader.sized(1));
    else if (type === PAYLOAD.identity) identities.push({ role: reader.number(1), value: reader.skip(1).sized(2) });
    else if (type === PAYLOAD.policy) policy.push(...readPolicy(reader));
    else if (type === PAYLOAD.sakke) sakkes.push(reader.expect(PARAMETER_SET).skip(1).sized(2));
    else if (type === PAYLOAD.extension) reader.skip(1).sized(2);
    else throw new Malformed();
    type = next;
  }
  const withoutHeader = reader.taken;
  const signed = [reader.expect(...SIGN_HEADER).taken, withoutHeader];
  const signature = reader.take(SIGNATURE_OCTETS);
  const rand = only(rands);
  if (!reader.isDone || rand.length < RAND_OCTETS) throw new Malformed();
  return { keyId, time: only(times), rand, identities, policy, sakke: only(sakkes), signed, signature };
}

function readHeader(reader: Reader): { keyId: number; first: number } {
  const first = reader.expect(VERSION, SAKKE_MESSAGE).number(1);
  if ((reader.number(1) & 0x7f) !== PRF_HMAC_SHA_256) throw new Malformed();
  const [keyId, sessions, map] = [reader.number(4), reader.number(1), reader.number(1)];
  if (sessions > 0 && map !== MAP.empty && map !== MAP.genericId) throw new Malformed();
  // RFC 6043 6.1.1. A private call's sessions and their MKI are fixed, so the entries add nothing.
  for (let entry = 0; map === MAP.genericId && entry < sessions; entry++) {
    reader.skip(2).skip(reader.number(1) & 0x7f);
    reader.sized(2);
    reader.sized(1);
  }
  return { keyId, first };
}

function readTime(reader: Reader): number {
  const fraction = FRACTION_OCTETS[reader.number(1)];
  if (fraction === undefined) throw new Malformed();
  const seconds = reader.number(4);
  reader.skip(fraction);
  // RFC 4330 3: the count wraps in 2036.
  return (seconds + (seconds < 2 ** 31 ? 2 ** 32 : 0) - NTP_EPOCH_SECONDS) * 1000;
}

function* readPolicy(reader: Reader): Generator<SignedIMessage['policy'][number]> {
  const entries = new Reader(reader.skip(1).expect(SRTP).sized(2));
  while (!entries.isDone) yield { type: entries.number(1), value: entries.sized(1) };
}

function sized(value: Buffer): Buffer {
  return Buffer.concat([octetsOf(value.length, 2), value]);
}

function only<Value>([value, ...others]: Value[]): Value {
  if (value === undefined || others.length > 0) throw new Malformed();
  return value;
}

class Malformed extends Error {}

class Reader {
  readonly #bytes: Buffer;
  #at = 0;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  get isDone(): boolean {
    return this.#at === this.#bytes.length;
  }

  get taken(): Buffer {
    return this.#bytes.subarray(0, this.#at);
  }

  take(length: number): Buffer {
    return this.skip(length).#bytes.subarray(this.#at - length, this.#at);
  }

  skip(length: number): this {
    this.#at += length;
    if (this.#at > this.#bytes.length) throw new Malformed();
    return this;
  }

  expect(...octets: number[]): this {
    if (!this.take(octets.length).equals(Buffer.from(octets))) throw new Malformed();
    return this;
  }

  number(length: number): number {
    return this.take(length).readUIntBE(0, length);
  }

  /** A value, after its length. */
  sized(lengthOctets: number): Buffer {
    return this.take(this.number(lengthOctets));
  }
}
