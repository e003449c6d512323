import { boundAlarms } from '../alarms/bounds.js';
import type { Source } from '../picture/alerts.js';
import { boundEntries, boundTombstones } from '../picture/bounds.js';
import type { FencedWrite } from '../picture/changes.js';
import { ENTRY_KINDS } from '../picture/entries.js';
import type { Replica } from '../replica.js';

/** More than one event or one change of the picture adds to a table: a merge tells of two emergencies. */
const CELLS_PER_ITEM = 3;
/** Commands add to some tables too, so no count is trusted for longer than this. */
const MAX_UNCHECKED_CELLS = 3000;

/** Keeps a relay's tables within their limits. It asks for their sizes only when its link could have filled one. */
export class Bounds {
  readonly #replica: Replica;
  readonly #write: FencedWrite;
  readonly #source: Source;
  /** Cells that are sure to fit into any table. */
  #room = 0;

  constructor(replica: Replica, write: FencedWrite, source: Source) {
    this.#replica = replica;
    this.#write = write;
    this.#source = source;
  }

  /** To be called when so many events or changes have been stored. */
  async keep(items: number): Promise<void> {
    this.#room -= items * CELLS_PER_ITEM;
    if (this.#room >= 0) return;
    const rooms = [MAX_UNCHECKED_CELLS];
    for (const kind of ENTRY_KINDS) rooms.push(await boundEntries(this.#replica, this.#write, this.#source, kind));
    rooms.push(await boundTombstones(this.#replica, this.#write, this.#source.relayId));
    rooms.push(await boundAlarms(this.#replica, this.#write, this.#source.relayId));
    this.#room = Math.min(...rooms);
  }
}
