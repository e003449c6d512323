/** Cells as the arguments of the scripts READ and COMMIT, which handle a table's cells in one command. */
import type { Argument } from '../../../libs/redis/script.js';
import type { CellAddress, Commit } from './store.js';

/** Lua unpacks at most 8,000 values, and a cell takes two. */
const CELLS_PER_COMMAND = 2000;

interface Batch<Cell> {
  table: string;
  cells: Cell[];
}

export function batchesOf<Cell extends CellAddress>(cells: Cell[]): Batch<Cell>[] {
  const batches: Batch<Cell>[] = [];
  const latest = new Map<string, Batch<Cell>>();
  for (const cell of cells) {
    let batch = latest.get(cell.table);
    if (!batch || batch.cells.length === CELLS_PER_COMMAND) {
      batch = { table: cell.table, cells: [] };
      batches.push(batch);
      latest.set(cell.table, batch);
    }
    batch.cells.push(cell);
  }
  return batches;
}

/** `logKeys` are the first keys of the script. */
export function commandsOf(
  { expect, write, append, publish }: Commit,
  logKeys: string[],
  publishWith: string,
): { keys: string[]; args: Argument[] } {
  const keys = [...logKeys];
  const args: Argument[] = [];
  const add = (command: string, key: string | undefined, values: Argument[]): void => {
    if (values.length === 0) return;
    args.push(command, key === undefined ? 0 : keys.indexOf(key) + 1 || keys.push(key), values.length);
    for (const value of values) args.push(value);
  };

  for (const { table, cells } of batchesOf(expect)) {
    add('EXPECT', table, [...cells.map(({ key }) => key), ...cells.map(({ value }) => value ?? '')]);
  }
  // Appending comes first: a full Redis refuses it while nothing is written yet, but would let a deletion through.
  add('APPEND', keys[0], append);
  for (const { table, cells } of batchesOf(write)) {
    const [pairs, deleted]: [string[], string[]] = [[], []];
    for (const { key, value } of cells) {
      if (value === undefined) deleted.push(key);
      else pairs.push(key, value);
    }
    add('HSET', table, pairs);
    add('HDEL', table, deleted);
    const keepMs = cells.find((cell) => cell.keepMs !== undefined)?.keepMs;
    if (keepMs !== undefined) add('PEXPIRE', table, [keepMs]);
  }
  for (const { channel, message } of publish) add(publishWith, undefined, [channel, message]);
  return { keys, args };
}
