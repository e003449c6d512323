/** The channels of the bus, and what each carries. */
import type { Burst, PrivateCallName } from '../../../../libs/api/monp/gateway/v1/voice.js';

/** A burst with its latest speech; the last has `duration`. Each names its burst, so a listener can enter at any. */
export { UploadBurstRequest as BurstChunk } from '../../../../libs/api/monp/gateway/v1/voice_uplink.js';

/** `BurstChunk`s. */
export function groupChannel(groupId: string): string {
  return `group:${encodeURIComponent(groupId)}`;
}

/** `BurstChunk`s. */
export function privateChannel({ relayId, callId }: PrivateCallName): string {
  return `private:${encodeURIComponent(relayId)}:${encodeURIComponent(callId)}`;
}

export function channelOf(burst: Burst): string {
  return burst.groupId === '' ? privateChannel(burst) : groupChannel(burst.groupId);
}

/** `VoiceResponse`s, for whichever replica holds the relay's stream. */
export function relayChannel(relayId: string): string {
  return `relay:${relayId}`;
}

/** The ID of each stream that the relay opens. */
export function streamsChannel(relayId: string): string {
  return `streams:${relayId}`;
}

/** `FloorFeedback`s. One with no state says that the relay's stream is still there. */
export function talkChannel(talkId: string): string {
  return `talk:${talkId}`;
}
