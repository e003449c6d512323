import type { Transaction } from '../store/transaction.js';
import { withPresence } from './dossier.js';
import { getDossier, putDossier } from './tables.js';

/** Tells subscribers that these alarms have become stale at a relay, or have ceased to be. */
export function setPresence(transaction: Transaction, keys: string[], relayId: string, online: boolean): void {
  for (const dossier of keys.flatMap((key) => getDossier(transaction, key) ?? [])) {
    putDossier(
      transaction,
      withPresence(dossier, (id) => (id === relayId ? online : undefined)),
    );
  }
}
