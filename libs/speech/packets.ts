/** Speech in RTP packets, in the format that a call's SDP gives. */

import { type ClientSettings, TRAFFIC_CLASS } from '../calls/settings.js';
import { FRAME_MS } from '../media/frame.js';
import type { SpeechPacket } from '../media/jitter-buffer.js';
import { decodePayload, encodePayload, type PayloadMode } from '../media/payload.js';
import { decodeRtp, encodeRtp } from '../media/rtp.js';
import type { CallType } from '../monp/messages.js';
import { OWN_PAYLOAD_TYPE, type Speech, type SpeechFormat } from '../monp/sdp.js';
import type { Stream } from './cipher.js';
import type { OutgoingSpeech } from './pacer.js';

const DEFAULT_MAX_PACKET_TIME = 240;

export interface IncomingSpeech extends SpeechPacket {
  ssrc: number;
  /** The packet begins a talk spurt (RFC 4867 4.1). */
  marker: boolean;
}

export function writePacket({ frames, ...header }: OutgoingSpeech, ssrc: number, format: SpeechFormat): Buffer {
  const payload = encodePayload({ frames }, modeOf(format));
  return encodeRtp({ ssrc, payloadType: format.payloadType, payload, ...header });
}

/** Undefined unless it is AMR-WB. A peer that answered with a payload type of its own sends with ours (RFC 3264 6.1). */
export function readPacket(bytes: Buffer, format: SpeechFormat, fromPeer: boolean): IncomingSpeech | undefined {
  const rtp = decodeRtp(bytes);
  if (!rtp.ok) return undefined;
  const { payloadType, payload, ssrc, marker, sequence, timestamp } = rtp.packet;
  if (payloadType !== format.payloadType && !(fromPeer && payloadType === OWN_PAYLOAD_TYPE)) return undefined;
  const speech = decodePayload(payload, modeOf(format));
  return speech.ok ? { ssrc, marker, sequence, timestamp, frames: speech.payload.frames } : undefined;
}

export function sourceOf(bytes: Buffer): number | undefined {
  const rtp = decodeRtp(bytes);
  return rtp.ok ? rtp.packet.ssrc : undefined;
}

export function framesPerPacket(wanted: number, { maxPacketTime = DEFAULT_MAX_PACKET_TIME }: Speech): number {
  const allowed = Math.min(maxPacketTime, DEFAULT_MAX_PACKET_TIME) / FRAME_MS;
  return Math.max(1, Math.floor(Math.min(wanted, allowed)));
}

/** Floor control counts as signalling. Speech has the same priority unless it is given one of its own. */
export function packetPriorityOf(settings: ClientSettings, callType: CallType, stream: Stream): number {
  const trafficClass = TRAFFIC_CLASS[callType];
  const ofSpeech = stream === 'audio' ? settings.mediaPriorities?.[trafficClass] : undefined;
  return ofSpeech ?? settings.packetPriorities[trafficClass];
}

function modeOf({ octetAlign }: SpeechFormat): PayloadMode {
  return octetAlign ? 'octetAligned' : 'bandwidthEfficient';
}
