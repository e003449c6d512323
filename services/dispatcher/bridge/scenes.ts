/** What each relay last said of its scene in a bridged group. The dispatcher passes it on, and decides nothing. */
import { BridgedScene } from '../../../libs/api/monp/gateway/v1/bridge.js';
import { getRelay, LEASES, RELAYS } from '../picture/relays.js';
import { encode } from '../schema.js';
import { Table } from '../store/records.js';
import type { SharedStore } from '../store/store.js';
import { type Transaction, transact } from '../store/transaction.js';

/** Carries a `SceneChange`. */
export const SCENES_CHANNEL = 'scenes';

export interface SceneChange {
  groupId: string;
}

interface SceneRecord {
  /** An encoded `BridgedScene`, in base64. */
  scene: string;
  /** The link on which the relay said it. It is live only while that link holds the relay's lease. */
  link: string;
}

/** By relay ID. */
function sceneTable(groupId: string): Table<SceneRecord> {
  return new Table(`bridge:${encodeURIComponent(groupId)}:scenes`);
}

export function putScene(transaction: Transaction, link: string, scene: BridgedScene): void {
  const { groupId, relayId } = scene;
  transaction.set(sceneTable(groupId).cell(relayId), { link, scene: encode(BridgedScene, scene).toString('base64') });
  transaction.publish(SCENES_CHANNEL, { groupId } satisfies SceneChange);
}

/** The scenes of the relays that bridge a group, by relay ID. Of one that is offline, only what a person has ended. */
export async function readScenes(store: SharedStore, groupId: string): Promise<BridgedScene[]> {
  const records = (await sceneTable(groupId).scan(store)).sort(([a], [b]) => (a < b ? -1 : 1));
  return transact(store, async (transaction) => {
    await transaction.load(records.flatMap(([relayId]) => [LEASES.cell(relayId), RELAYS.cell(relayId)]));
    return records.flatMap(([relayId, { scene: stored, link }]) => {
      if (!getRelay(transaction, relayId)?.groups.some(({ id, bridged }) => bridged && id === groupId)) return [];
      const scene = BridgedScene.decode(Buffer.from(stored, 'base64'));
      const isLive = transaction.get(LEASES.cell(relayId))?.link === link;
      const broadcasts = scene.broadcasts.filter(({ mirrored }) => mirrored);
      return isLive ? scene : { ...scene, caller: '', priorities: [], alerts: [], repeating: [], broadcasts };
    });
  });
}
