import { evictAlarms } from '../alarms/eviction.js';
import type { LinkContext } from '../picture/alerts.js';
import type { FencedWrite } from '../picture/changes.js';
import { ENTRY_KINDS } from '../picture/entries.js';
import { evictEntries, evictTombstones } from '../picture/eviction.js';
import type { Replica } from '../replica.js';

/** More than one event or one change of the picture adds to a table: a merge tells of two emergencies. */
const CELLS_PER_ITEM = 3;
/** Commands add to some tables too, so no count is trusted for longer than this. */
const MAX_UNCHECKED_CELLS = 3000;

/** Keeps a relay's tables within their limits. It asks for their sizes only when its link could have filled one. */
export class TableLimits {
  readonly #replica: Replica;
  readonly #write: FencedWrite;
  readonly #source: LinkContext;
  /** Cells that are sure to fit into any table. */
  #spareCells = 0;

  constructor(replica: Replica, write: FencedWrite, source: LinkContext) {
    this.#replica = replica;
    this.#write = write;
    this.#source = source;
  }

  /** To be called when so many events or changes have been stored. */
  async enforce(items: number): Promise<void> {
    this.#spareCells -= items * CELLS_PER_ITEM;
    if (this.#spareCells >= 0) return;
    const spare = [MAX_UNCHECKED_CELLS];
    for (const kind of ENTRY_KINDS) spare.push(await evictEntries(this.#replica, this.#write, this.#source, kind));
    spare.push(await evictTombstones(this.#replica, this.#write, this.#source.relayId));
    spare.push(await evictAlarms(this.#replica, this.#write, this.#source.relayId));
    this.#spareCells = Math.min(...spare);
  }
}
