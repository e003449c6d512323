/** The session description of a call: TS 24.379 clauses 10.2.1.1.2 (group) and 11.2.1.1.2 (private), and TS 24.281. */

import { type MediaDescription, parse, parseParams, type SessionDescription, write } from 'sdp-transform';
import { MONP_TTL } from './transport.js';

export interface SpeechSession {
  /** The sender's own unicast IP address. */
  origin: string;
  /** The group's multicast IP address, or the sender's own unicast one for a private call. */
  connection: string;
  audioPort: number;
  floorPort: number;
  /** Makes it a session of MCVideo. */
  videoPort?: number;
  sessionId: number;
  /** An offer asks for the octet-aligned payload format. An answer follows the offer. */
  octetAlign?: boolean;
  /** False leaves out `mc_queueing`. */
  queueing?: boolean;
  /** The call has a key, so an answer accepts RTP/SAVP too. An offer names RTP/AVP in any case (11.2.1.1.2 step 2 a). */
  isProtected?: boolean;
  /** A MIKEY message in base64, for all streams (RFC 4567 3.1). */
  mikey?: string;
}

/** How AMR-WB is put into RTP (RFC 4867). */
export interface SpeechFormat {
  payloadType: number;
  octetAlign: boolean;
  /** The codec modes that may be used, such as `0,1,2`. Absent means all. */
  modeSet?: string;
}

/** What another client's SDP says of speech. Nothing vouches for `address`. */
export interface Speech extends SpeechFormat {
  address?: string;
  audioPort: number;
  /** Absent if there is no stream for floor control, or MCVideo's transmission control. */
  floorPort?: number;
  /** The floor control stream has `mc_queueing` (TS 24.380 clause 14). */
  queueing: boolean;
  /** The most speech that a packet may hold, in milliseconds, if the SDP says. */
  maxPacketTime?: number;
}

/** What this client offers. The type is dynamic (RFC 3551): any from 96 to 127 would do. */
export const OWN_PAYLOAD_TYPE = 96;
const H264_PAYLOAD_TYPE = 97;

/** An answer has a line for each stream of the offer, and must still fit a datagram. */
const MAX_STREAMS = 16;
const MAX_LENGTH = 16_384;

const ANSWERING = { sendonly: 'recvonly', recvonly: 'sendonly', inactive: 'inactive', sendrecv: undefined } as const;

/** One AMR-WB stream and one floor control stream. MCVideo has a video stream between them. */
export function buildSdp(session: SpeechSession): string {
  const video = session.videoPort === undefined ? [] : [videoStream(session.videoPort)];
  // Every client supports the bandwidth-efficient format.
  const format = { payloadType: OWN_PAYLOAD_TYPE, octetAlign: session.octetAlign ?? false };
  return describe(session, [speechStream(session, format), ...video, controlStream(session)]);
}

/** Undefined if the SDP has no AMR-WB stream that can be used. Whatever else it lacks or adds is overlooked. */
export function readSpeech(sdp: string, isProtected = false): Speech | undefined {
  return readOffer(sdp, isProtected)?.speech;
}

/** The first MIKEY message, at either level, in base64. Empty if the attribute has none. */
export function readKeyMessage(sdp: string): string | undefined {
  return /^a=key-mgmt: *mikey\b *(\S*)/im.exec(sdp)?.[1];
}

/** RFC 3264 section 6: the offer's streams in the offer's order, all but speech and its control declined. */
export function answerSdp(offer: string, session: SpeechSession): string | undefined {
  const offered = readOffer(offer, session.isProtected);
  if (!offered) return undefined;
  const { description, audio, control, speech } = offered;
  const direction = ANSWERING[audio.direction ?? description.direction ?? 'sendrecv'];
  const streams = description.media.map((stream): MediaDescription => {
    if (stream === audio) return { direction, ...speechStream(session, speech), protocol: audio.protocol };
    if (stream === control) return controlStream(session);
    const { type = 'application', protocol = 'udp', payloads = '0' } = stream;
    return { type, port: 0, protocol, payloads, rtp: [], fmtp: [] };
  });
  return describe(session, streams);
}

interface Offer {
  description: SessionDescription;
  audio: MediaDescription;
  control: MediaDescription | undefined;
  speech: Speech;
}

/** Setting up a call reads its offer three times running, and parsing is the dearest part of that step. */
let lastParsed: { sdp: string; description: SessionDescription } | undefined;

function readOffer(sdp: string, isProtected = false): Offer | undefined {
  if (sdp.length > MAX_LENGTH) return undefined;
  if (lastParsed?.sdp !== sdp) lastParsed = { sdp, description: parse(sdp) };
  const { description } = lastParsed;
  if (description.media.length > MAX_STREAMS) return undefined;
  const open = description.media.filter(({ port }) => Number.isInteger(port) && port > 0 && port <= 65_535);
  const control = open.find(({ type, payloads }) => type === 'application' && /^MC(PTT|Video)/i.test(`${payloads}`));
  // With a key, speech is SRTP whichever of the two the peer names.
  const profiles = isProtected ? /^RTP\/S?AVPF?$/i : /^RTP\/AVPF?$/i;
  for (const audio of open) {
    const format = audio.type === 'audio' && profiles.test(audio.protocol) && formatOf(audio);
    if (!format) continue;
    const address = (audio.connection ?? description.connection)?.ip?.toString().replace(/\/.*/, '');
    const queueing = control?.invalid?.some(({ value }) => /^fmtp:.*\bmc_queueing\b/i.test(value)) ?? false;
    const maxPacketTime = Number(audio.maxptime) || undefined;
    const speech = { address, audioPort: audio.port, floorPort: control?.port, queueing, maxPacketTime, ...format };
    return { description, audio, control, speech };
  }
  return undefined;
}

/** The first payload type that is AMR-WB with none of the options of RFC 4867 that change the frame layout. */
function formatOf({ payloads, rtp, fmtp }: MediaDescription): SpeechFormat | undefined {
  for (const payloadType of `${payloads}`.split(' ').filter(Boolean).map(Number)) {
    const map = rtp.find(({ payload }) => payload === payloadType);
    // The clauses allow fmtp without rtpmap, and AMR-WB is the one codec that every client has.
    const isAmrWb = map ? /^AMR-WB$/i.test(map.codec) && (map.encoding ?? 1) === 1 : payloadType >= 96;
    if (!isAmrWb || !Number.isInteger(payloadType) || payloadType > 127) continue;
    const config = fmtp.find(({ payload }) => payload === payloadType)?.config ?? '';
    const options = parseParams(`${config}`.toLowerCase().replaceAll(' ', ''));
    if (options.crc === 1 || options['robust-sorting'] === 1 || 'interleaving' in options) continue;
    const modeSet = /^[0-8](,[0-8]){0,8}$/.exec(`${options['mode-set']}`)?.[0];
    return { payloadType, octetAlign: options['octet-align'] === 1, modeSet };
  }
  return undefined;
}

function describe({ origin, connection, sessionId, mikey }: SpeechSession, media: MediaDescription[]): string {
  return write({
    version: 0,
    origin: {
      username: '-',
      sessionId,
      sessionVersion: 1,
      netType: 'IN',
      ipVer: ipVersion(origin),
      address: withoutZone(origin),
    },
    name: '-',
    connection: { version: ipVersion(connection), ip: connectionAddress(connection) },
    timing: { start: 0, stop: 0 },
    ...(mikey && { invalid: [{ value: `key-mgmt:mikey ${mikey}` }] }),
    media,
  });
}

function speechStream({ audioPort, videoPort }: SpeechSession, format: SpeechFormat): MediaDescription {
  const { payloadType: payload, octetAlign, modeSet } = format;
  const options = [octetAlign && 'octet-align=1', modeSet && `mode-set=${modeSet}`, 'max-red=0'];
  return {
    type: 'audio',
    port: audioPort,
    protocol: 'RTP/AVP',
    payloads: String(payload),
    description: videoPort === undefined ? 'speech' : 'audio component of MCVideo',
    rtp: [{ payload, codec: 'AMR-WB', rate: 16000 }],
    fmtp: [{ payload, config: options.filter(Boolean).join('; ') }],
    ptime: 20,
    maxptime: 240,
  };
}

function videoStream(port: number): MediaDescription {
  return {
    type: 'video',
    port,
    protocol: 'RTP/AVP',
    payloads: String(H264_PAYLOAD_TYPE),
    description: 'video component of MCVideo',
    rtp: [{ payload: H264_PAYLOAD_TYPE, codec: 'H264', rate: 90000 }],
    fmtp: [],
  };
}

function controlStream({ floorPort, videoPort, queueing = true }: SpeechSession): MediaDescription {
  const format = videoPort === undefined ? 'MCPTT' : 'MCVideo';
  return {
    type: 'application',
    port: floorPort,
    protocol: 'udp',
    payloads: format,
    rtp: [],
    fmtp: [],
    // sdp-transform takes only a number as the format of `fmtp`; `invalid` is its name for a verbatim attribute.
    invalid: queueing ? [{ value: `fmtp:${format} mc_queueing` }] : [],
  };
}

function ipVersion(address: string): 4 | 6 {
  return address.includes(':') ? 6 : 4;
}

/** A zone names an interface of this host and means nothing to a peer. */
function withoutZone(address: string): string {
  return address.replace(/%.*/, '');
}

/** RFC 4566 section 5.7: a TTL follows an IPv4 multicast address (224.0.0.0/4) and no other. */
function connectionAddress(address: string): string {
  return /^(22[4-9]|23\d)\./.test(address) ? `${address}/${MONP_TTL}` : withoutZone(address);
}
