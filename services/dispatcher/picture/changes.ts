/** Applies what a relay says of its picture. */
import type { CellAddress, SharedStore } from '../store/store.js';
import { pagesOf, type Transaction } from '../store/transaction.js';
import { applyAlertChange, cellsOfAlert, type EntryUpdate, type LinkContext, withContactLost } from './alerts.js';
import { ENTRY_KINDS, entryCell, entryOf, entryTable, type PictureEntry, putEntry, removeEntry } from './entries.js';

export interface Change {
  entry: PictureEntry;
  removed: boolean;
  version: number;
}

/** Runs `work` in a transaction that has `cells` loaded, and that commits only while the link is the relay's own. */
export type FencedWrite = (
  cells: CellAddress[],
  work: (transaction: Transaction) => void | Promise<void>,
) => Promise<void>;

/** What to load for a write, and what to do with it. */
export interface Plan<Result> {
  cells: CellAddress[];
  apply(transaction: Transaction): Result;
}

export function planChanges(source: LinkContext, changes: Change[]): Plan<Promise<void>> {
  return {
    cells: changes.flatMap(({ entry }) => (entry.$case === 'alert' ? cellsOfAlert(entry) : [entryCell(entry)])),
    async apply(transaction: Transaction): Promise<void> {
      const updates: EntryUpdate[] = [];
      for (const { entry, removed, version } of changes) {
        const sequence = { epoch: source.epoch, number: version };
        const held = transaction.get(entryCell(entry));
        if (source.onPicture) updates.push({ held: held && entryOf(held), change: { entry, removed, sequence } });
        if (entry.$case === 'alert') applyAlertChange(transaction, source, entry, removed, sequence);
        else if (!removed) putEntry(transaction, entry, { position: sequence, link: source.id });
        else if (held) removeEntry(transaction, entry);
      }
      await source.onPicture?.(transaction, updates);
    },
  };
}

/** Whatever this link has not named, the relay no longer has: a call is over, but an alert has lost contact. */
export async function completeSnapshot(store: SharedStore, write: FencedWrite, source: LinkContext): Promise<void> {
  for (const kind of ENTRY_KINDS) {
    const table = entryTable(source.relayId, kind);
    const unnamed = (await table.scan(store)).filter(([, record]) => record.link !== source.id);
    for (const cells of pagesOf(unnamed.map(([key]) => table.cell(key)))) {
      await write(cells, async (transaction) => {
        const records = cells.flatMap((cell) => transaction.get(cell) ?? []);
        for (const record of records) {
          const entry = entryOf(record);
          if (entry.$case !== 'alert') removeEntry(transaction, entry);
          else if (!entry.value.contactLost) putEntry(transaction, withContactLost(entry), record);
        }
        await source.onPicture?.(
          transaction,
          records.map((record) => ({ held: entryOf(record) })),
        );
      });
    }
  }
}
