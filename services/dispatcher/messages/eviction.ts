import { EVICTED_SHARE } from '../picture/eviction.js';
import type { Replica } from '../replica.js';
import type { CellAddress } from '../store/store.js';
import { pagesOf, transact } from '../store/transaction.js';
import { MESSAGES, receiptTable } from './tables.js';

/** Keeps the messages' records within their limit. The oldest go first, and those that are read before the unread. */
export async function evictMessages({ store, limits }: Replica): Promise<void> {
  if ((await store.size(MESSAGES.name)) <= limits.messages) return;
  const newestFirst = (await MESSAGES.scan(store)).sort(([, a], [, b]) => b.writtenAt - a.writtenAt);
  const kept = Math.ceil(limits.messages * (1 - EVICTED_SHARE));
  // The newest half stays whatever it is, or unread messages could leave no room to tell repeats or to keep receipts.
  const newest = Math.ceil(kept / 2);
  const older = newestFirst.slice(newest).sort(([, a], [, b]) => Number(b.unread ?? false) - Number(a.unread ?? false));
  const cells: CellAddress[] = [];
  for (const [key, { receipts }] of older.slice(kept - newest)) {
    const table = receiptTable(key);
    if (receipts) cells.push(...(await table.scan(store)).map(([userId]) => table.cell(userId)));
    cells.push(MESSAGES.cell(key));
  }
  for (const page of pagesOf(cells)) {
    await transact(store, async (transaction) => {
      for (const cell of page) transaction.delete(cell);
    });
  }
}
