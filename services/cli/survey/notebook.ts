/** What the parts of a survey share: its limits, its running commentary, and what could not be read. */
import { formatHostPort } from '../../../libs/config/values.js';
import type { Heard } from './heard.js';

/** Past its limit a table takes no new entry, and the report says so. */
export const LIMITS = {
  groups: 256,
  radios: 2000,
  'MONP ports': 16,
  'media ports': 1024,
  'media streams': 1024,
  'media streams of one group': 32,
  'kinds of unreadable datagram': 100,
  'other destinations': 50,
  'running lines': 2000,
};
/** Calls, talkers and series of repeats that are followed at once. The oldest gives way. */
const MAX_FOLLOWED = 4096;
const MAX_TEXT = 255;
const MAX_HEX_OCTETS = 1500;

/** Datagrams that have their reason and their source in common. The rest describes the first. */
export interface UnreadableKind {
  reason: string;
  source: string;
  count: number;
  destination: string;
  frame?: number;
  octets: number;
  hex: string;
}

export class Notebook {
  readonly limitsReached = new Set<keyof typeof LIMITS>();
  readonly unreadable = new Map<string, UnreadableKind>();
  unreadableCount = 0;
  readonly #told = new Map<string, true>();
  readonly #onFinding: (line: string) => void;

  constructor(onFinding: (line: string) => void) {
    this.#onFinding = onFinding;
  }

  /** Finds or makes an entry. Undefined if the table is full. */
  entry<Key, Value>(
    limit: keyof typeof LIMITS,
    table: Map<Key, Value>,
    key: Key,
    make: () => Value,
  ): Value | undefined {
    if (!table.has(key)) {
      if (table.size < LIMITS[limit]) table.set(key, make());
      else this.limitsReached.add(limit);
    }
    return table.get(key);
  }

  /** Each line is told once. */
  tell(line: string): void {
    this.entry('running lines', this.#told, line, () => {
      this.#onFinding(line);
      return true;
    });
  }

  cannotRead(heard: Heard, reason: string): void {
    const { source, frame, payload } = heard;
    this.unreadableCount++;
    // Offsets and lengths vary within one kind of fault.
    const key = `${source} ${reason.replace(/\d+/g, '')}`;
    const kind = this.entry('kinds of unreadable datagram', this.unreadable, key, () => {
      this.tell(`Unreadable datagram from ${source}: ${reason}`);
      const hex = payload.toString('hex', 0, MAX_HEX_OCTETS);
      return { reason, source, count: 0, destination: destinationOf(heard), frame, octets: payload.length, hex };
    });
    if (kind) kind.count++;
  }
}

export function destinationOf({ destination, destinationPort }: Heard): string {
  return formatHostPort({ host: destination, port: destinationPort });
}

/** Text from a radio, cut to a length that may be kept. It is copied, since a slice would keep the whole alive. */
export function kept(text: string): string {
  return Buffer.from(text.length > MAX_TEXT ? `${text.slice(0, MAX_TEXT)}...` : text).toString();
}

/** Sets an entry as the newest. Returns the oldest if that had to give way. */
export function follow<Value>(table: Map<string, Value>, key: string, value: Value): Value | undefined {
  table.delete(key);
  table.set(key, value);
  if (table.size <= MAX_FOLLOWED) return undefined;
  const [oldestKey = key, oldest] = table.entries().next().value ?? [];
  table.delete(oldestKey);
  return oldest;
}
