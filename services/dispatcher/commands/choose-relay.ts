import type { SendMessage } from '../../../libs/api/monp/gateway/v1/commands.js';
import type { Relay } from '../../../libs/api/monp/gateway/v1/picture.js';
import type { Caller } from '../access/caller.js';
import { seesRelay } from '../access/scope.js';
import { listEntries } from '../access/visible-entries.js';
import { timeOf } from '../picture/entries.js';
import { findRelay, listRelays } from '../picture/relays.js';
import { radiosOf } from '../picture/views.js';
import { quote, Refused } from '../refusal.js';
import type { SharedStore } from '../store/store.js';

/** What a command acts on. */
type Target = { groupId: string } | { userId: string; callId?: string };

/** The relay that is to act. `named` is empty unless the request names one. */
export async function chooseRelay(store: SharedStore, caller: Caller, named: string, target: Target): Promise<string> {
  if ('groupId' in target) return chooseForGroup(store, named, target.groupId);
  // A relay that is named judges for itself whether it knows the radio.
  return named === ''
    ? chooseForRadio(store, caller, target.userId, target.callId)
    : (await relayNamed(store, named)).id;
}

/** Where every relay of a group bridges it, any one will do, since the bridge carries the message to the others. */
export async function chooseForMessage(
  store: SharedStore,
  caller: Caller,
  named: string,
  { groupId, userId }: SendMessage,
): Promise<string> {
  if (groupId === '') return chooseRelay(store, caller, named, { userId });
  if (named !== '') return chooseForGroup(store, named, groupId);
  const serving = (await listRelays(store)).flatMap((relay) =>
    relay.groups.filter(({ id }) => id === groupId).map(({ bridged }) => ({ relay, bridged })),
  );
  const fitness = ({ online, health }: Relay): number => (online ? 1 + Number(health?.onAir ?? false) : 0);
  const [best] = serving.map(({ relay }) => relay).sort((a, b) => fitness(b) - fitness(a));
  return best && serving.every(({ bridged }) => bridged) ? best.id : chooseForGroup(store, named, groupId);
}

async function chooseForGroup(store: SharedStore, named: string, groupId: string): Promise<string> {
  const serves = (relay: Relay): boolean => relay.groups.some(({ id }) => id === groupId);
  if (named === '') {
    const relayId = soleRelay((await listRelays(store)).filter(serves).map(({ id }) => id));
    if (relayId === undefined) throw new Refused('UNKNOWN_GROUP', `no relay serves group ${quote(groupId)}`);
    return relayId;
  }
  if (serves(await relayNamed(store, named))) return named;
  throw new Refused('UNKNOWN_GROUP', `relay ${named} does not serve group ${quote(groupId)}`);
}

/** The relay that holds the call, or else the one that heard the radio last. One that is online comes first. */
async function chooseForRadio(
  store: SharedStore,
  caller: Caller,
  userId: string,
  callId: string | undefined,
): Promise<string> {
  const calls = (await listEntries(store, caller, 'privateCall', { relayId: '', userId })).map(({ value }) => value);
  const held = calls.find(({ id }) => id === callId) ?? calls.find(({ stale }) => !stale);
  if (held) return held.relayId;

  const relays = (await listRelays(store)).filter((relay) => seesRelay(caller, relay));
  const known = await radiosOf(store, relays, new Set([userId]));
  const [best] = known
    .filter(({ value }) => value.address !== '')
    .sort((a, b) => Number(a.value.stale) - Number(b.value.stale) || timeOf(b) - timeOf(a));
  if (best) return best.value.relayId;
  throw new Refused(
    'UNKNOWN_RADIO',
    `no relay has heard radio ${quote(userId)}, and none has its address under \`radios\` in its configuration`,
  );
}

async function relayNamed(store: SharedStore, relayId: string): Promise<Relay> {
  const relay = await findRelay(store, relayId);
  if (!relay) throw new Refused('UNKNOWN_RELAY', `no relay with the ID ${quote(relayId)} has ever connected`);
  return relay;
}

/** Refuses to guess among several. */
export function soleRelay(relayIds: string[]): string | undefined {
  if (relayIds.length <= 1) return relayIds[0];
  const listed = relayIds.slice(0, 10).join(', ') + (relayIds.length > 10 ? ', ...' : '');
  throw new Refused('INVALID_REQUEST', `relay_id: required, because ${relayIds.length} relays could act: ${listed}`);
}
