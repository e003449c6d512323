import type { VoiceHello } from '../../../../libs/api/monp/gateway/v1/voice_uplink.js';
import { invalid, Refused } from '../../refusal.js';
import { configuredIdOf, fromSameHost, readSlots } from '../../relays/slots.js';
import type { Replica } from '../../replica.js';

/** The ID under which a voice stream is served. No voice is better than the control room talking to the wrong scene. */
export async function servedIdOfStream(
  replica: Replica,
  { relayId, servedAs }: VoiceHello,
  peer: string,
): Promise<string> {
  if (servedAs !== undefined) {
    if (configuredIdOf(servedAs) === relayId) return servedAs;
    throw invalid('hello.served_as', `${relayId} or an ID derived from it`, servedAs);
  }
  const linked = (await readSlots(replica, relayId)).filter(({ lease }) => lease);
  if (linked.every(({ index }) => index === 0)) return relayId;
  const [slot, rival] = linked.length === 1 ? linked : fromSameHost(linked, peer);
  if (slot && !rival) return slot.relayId;
  throw new Refused('UNAVAILABLE', `several relays have the ID ${relayId}, and their addresses do not tell them apart`);
}
