/** Applies what a relay says of its picture. */
import type { Address, Store } from '../store/store.js';
import { pagesOf, type Transaction } from '../store/transaction.js';
import { applyAlertChange, cellsOfAlert, type Move, type Source, withContactLost } from './alerts.js';
import { ENTRY_KINDS, type Entry, entryCell, entryOf, entryTable, putEntry, removeEntry } from './entries.js';

export interface Change {
  entry: Entry;
  removed: boolean;
  version: number;
}

/** Runs `work` in a transaction that has `cells` loaded, and that commits only while the link is the relay's own. */
export type FencedWrite = (cells: Address[], work: (transaction: Transaction) => void | Promise<void>) => Promise<void>;

/** What to load for a write, and what to do with it. */
export interface Plan<Result> {
  cells: Address[];
  apply(transaction: Transaction): Result;
}

export function planChanges(source: Source, changes: Change[]): Plan<Promise<void>> {
  return {
    cells: changes.flatMap(({ entry }) => (entry.$case === 'alert' ? cellsOfAlert(entry) : [entryCell(entry)])),
    async apply(transaction: Transaction): Promise<void> {
      const moves: Move[] = [];
      for (const { entry, removed, version } of changes) {
        const position = { epoch: source.epoch, number: version };
        const held = transaction.get(entryCell(entry));
        if (source.onPicture) moves.push({ held: held && entryOf(held), change: { entry, removed, position } });
        if (entry.$case === 'alert') applyAlertChange(transaction, source, entry, removed, position);
        else if (!removed) putEntry(transaction, entry, { position, link: source.id });
        else if (held) removeEntry(transaction, entry);
      }
      await source.onPicture?.(transaction, moves);
    },
  };
}

/** Whatever this link has not named, the relay no longer has: a call is over, but an alert has lost contact. */
export async function completeSnapshot(store: Store, write: FencedWrite, source: Source): Promise<void> {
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
