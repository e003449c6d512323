/** Between an MCData message and the content of MONP's MCDATA MESSAGE CARRIER. Bad input is a value. */
import { type DecodeError, decodeBy, describeDecodeError } from '../monp/decode.js';
import { EncodeError, encodeBy } from '../monp/encode.js';
import type { McDataCarrier } from '../monp/messages.js';
import { type Fragment, readFragment } from '../monp/salvage.js';
import { LAYOUTS } from './layouts.js';
import type { McdataMessage, SdsMessage } from './messages.js';

const CARRIER_TYPE = 21;
/** TS 33.180 8.5.1: the type octet's top bits mark a protected and an authenticated message. */
const SECURITY_BITS = 0xc0;

export interface McdataError extends Omit<DecodeError, 'code'> {
  code: DecodeError['code'] | 'protected' | 'missing-payload';
}

export type DecodedMcdata = { ok: true; message: McdataMessage } | { ok: false; error: McdataError };

/** An offset in an error counts from the start of the datagram, which is one octet before the MCData message. */
export function decodeMcdata({ payloadHex }: McDataCarrier): DecodedMcdata {
  const bytes = Buffer.from(payloadHex, 'hex');
  const [octet = 0] = bytes;
  const messageType = typeOfMcdata(octet);
  const failure = (code: McdataError['code']): DecodedMcdata => ({
    ok: false,
    error: { code, offset: 1, messageType },
  });
  if (messageType && octet & SECURITY_BITS) return failure('protected');

  const decoded = decodeBy<McdataMessage>(LAYOUTS, bytes);
  if (!decoded.ok) return { ok: false, error: { ...decoded.error, offset: decoded.error.offset + 1 } };
  const { message } = decoded;
  if (message.type !== 'SDS_OFF_NETWORK_MESSAGE') return decoded;
  if (message.securityParametersHex !== undefined) return failure('protected');
  return 'payloads' in message && message.payloads.length >= message.numberOfPayloads
    ? decoded
    : failure('missing-payload');
}

/** Throws an `EncodeError`. */
export function encodeMcdata(message: McdataMessage): McDataCarrier {
  if (message.type === 'SDS_OFF_NETWORK_MESSAGE' && (message.payloads?.length || -1) !== message.numberOfPayloads) {
    const cause = 'numberOfPayloads must count the payloads, of which there is at least one';
    throw new EncodeError('invalid-field', 'numberOfPayloads', `cannot encode ${message.type} in MCData: ${cause}`);
  }
  return { type: 'MCDATA_MESSAGE_CARRIER', payloadHex: encodeBy(LAYOUTS, 'MCData', message).toString('hex') };
}

/** By its first octet, whether or not it is protected. */
export function typeOfMcdata(octet: number): McdataMessage['type'] | undefined {
  return LAYOUTS.byCode.get(octet & ~SECURITY_BITS)?.type;
}

/** Judges a whole datagram by its first two octets. */
export function isShortData([carrier, octet = 0]: Uint8Array): boolean {
  return carrier === CARRIER_TYPE && (typeOfMcdata(octet)?.startsWith('SDS') ?? false);
}

/** What can be read of a message that is not protected, however damaged. */
export function salvageMcdata(bytes: Buffer): Fragment | undefined {
  return readFragment({ bytes, offset: 0 }, LAYOUTS);
}

/** A damaged message in the clear with the payloads that are whole, if it has any and names its sender. It asks for no report. */
export function salvageSds({ payloadHex }: McDataCarrier): SdsMessage | undefined {
  const fragment = salvageMcdata(Buffer.from(payloadHex, 'hex'));
  const isUsable = fragment && 'senderId' in fragment && 'payloads' in fragment;
  if (!isUsable || 'securityParametersHex' in fragment) return undefined;
  return { ...(fragment as SdsMessage), dispositionRequest: undefined };
}

/** One line for a log or a terminal. It quotes nothing from the datagram. */
export function describeMcdataError({ code, ...where }: McdataError): string {
  if (code === 'protected') return `MCData: ${where.messageType} is protected, and cannot be read`;
  if (code === 'missing-payload') return `MCData: ${where.messageType} has fewer payloads than it counts, or none`;
  return `MCData: ${describeDecodeError({ code, ...where })}`;
}
