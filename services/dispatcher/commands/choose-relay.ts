import type { Relay } from '../../../libs/api/monp/gateway/v1/picture.js';
import { findRelay, listRelays } from '../picture/relays.js';
import { quote, Refused } from '../refusal.js';
import type { Store } from '../store/store.js';

/** The relay that is to act on a group: the one `named`, or else the only one that serves it. */
export async function chooseRelay(store: Store, named: string, groupId: string): Promise<string> {
  const serves = (relay: Relay): boolean => relay.groups.some(({ id }) => id === groupId);
  if (named === '') {
    const relayId = soleRelay((await listRelays(store)).filter(serves).map(({ id }) => id));
    if (relayId === undefined) throw new Refused('UNKNOWN_GROUP', `no relay serves group ${quote(groupId)}`);
    return relayId;
  }
  const relay = await findRelay(store, named);
  if (!relay) throw new Refused('UNKNOWN_RELAY', `no relay with the ID ${quote(named)} has ever connected`);
  if (!serves(relay)) throw new Refused('UNKNOWN_GROUP', `relay ${named} does not serve group ${quote(groupId)}`);
  return named;
}

/** Refuses to guess among several. */
export function soleRelay(relayIds: string[]): string | undefined {
  if (relayIds.length <= 1) return relayIds[0];
  const listed = relayIds.slice(0, 10).join(', ') + (relayIds.length > 10 ? ', ...' : '');
  throw new Refused('INVALID_REQUEST', `relay_id: required, because ${relayIds.length} relays could act: ${listed}`);
}
