import { EventEmitter } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import { Reloading } from '../credentials/reloading.js';
import type { Logger } from '../logging/logger.js';
import { GroupSrtp } from '../media/group-srtp.js';
import { type GroupKey, memberKeyOf } from '../mikey/group-key.js';
import type { KeyMaterial } from '../mikey/keys.js';
import { formatGmkId, type GroupKeyEntry, readGroupKeyFile } from './group-key-file.js';
import type { Keyring } from './keyring.js';

const REFRESH_MS = 5000;
const NO_OWN_KEYS = "opening it takes this user's own key file";

/** The keys of a group's configuration that say how it is protected. */
export interface GroupKeying {
  id: string;
  keyFile?: string;
  protectMedia?: boolean;
  protectFloor?: boolean;
}

export interface GroupProtection {
  /** Which streams are protected. */
  audio: boolean;
  floor: boolean;
  srtp: GroupSrtp;
}

interface KeyFile {
  name: string;
  entries: Reloading<GroupKeyEntry[]>;
  groups: GroupSrtp[];
  keys: GroupKey[];
  /** What its messages were last opened with. */
  opened?: { entries: GroupKeyEntry[]; material: KeyMaterial | undefined };
}

export function protectedStreamsOf({
  keyFile,
  protectMedia,
  protectFloor,
}: GroupKeying): Omit<GroupProtection, 'srtp'> {
  return { audio: protectMedia ?? keyFile !== undefined, floor: protectFloor ?? keyFile !== undefined };
}

/** One user's keys for its protected groups, as their files now have them. They are held in memory alone. */
export class GroupKeyring extends EventEmitter<{ change: [] }> {
  readonly #userId: string;
  readonly #own: Keyring | undefined;
  readonly #log: Logger;
  readonly #groups = new Map<string, GroupProtection>();
  readonly #files = new Map<string, KeyFile>();
  #timer: NodeJS.Timeout | undefined;
  #refreshing: Promise<void> | undefined;

  /** A file that cannot be read is logged, and leaves its groups without voice until it can. `own` opens delivered keys. */
  constructor(userId: string, groups: GroupKeying[], own: Keyring | undefined, log: Logger) {
    super();
    this.#userId = userId;
    this.#own = own;
    this.#log = log;
    for (const group of groups) {
      const streams = protectedStreamsOf(group);
      if (!streams.audio && !streams.floor) continue;
      const srtp = new GroupSrtp();
      this.#groups.set(group.id, { ...streams, srtp });
      if (group.keyFile) this.#fileOf(group.keyFile).groups.push(srtp);
      else log.warn({ groupId: group.id }, 'This group is protected and has no keyFile, so it has no voice here');
    }
  }

  /** Undefined for a group that is not protected. */
  protectionOf(groupId: string): GroupProtection | undefined {
    return this.#groups.get(groupId);
  }

  /** Resolves once every delivered key has been tried. Keys in the clear are in use before that. */
  open(): Promise<void> {
    if (this.#files.size > 0) this.#timer = setInterval(() => void this.refresh(), REFRESH_MS);
    return this.refresh();
  }

  /** Takes up the files that have changed. */
  refresh(): Promise<void> {
    this.#refreshing ??= this.#refreshAll().finally(() => {
      this.#refreshing = undefined;
    });
    return this.#refreshing;
  }

  close(): void {
    clearInterval(this.#timer);
    this.#files.clear();
  }

  #fileOf(name: string): KeyFile {
    const read = (): GroupKeyEntry[] => readGroupKeyFile(name);
    const file = this.#files.get(name) ?? {
      name,
      entries: new Reloading([name], read, this.#log, []),
      groups: [],
      keys: [],
    };
    this.#files.set(name, file);
    return file;
  }

  async #refreshAll(): Promise<void> {
    for (const file of this.#files.values()) {
      file.entries.refresh();
      if (file.keys.length === 0)
        this.#use(
          file,
          file.entries.current.filter((entry) => 'key' in entry),
        );
    }
    for (const file of this.#files.values()) {
      const [entries, material] = [file.entries.current, this.#own?.material];
      if (file.opened?.entries === entries && file.opened.material === material) continue;
      const keys = await this.#openAll(file.name, entries);
      if (!keys) continue;
      file.opened = { entries, material };
      // If nothing in the file can be opened, the last good keys stay in force.
      if (keys.length > 0) this.#use(file, keys);
    }
  }

  /** Undefined if the key thread was too busy, and the next refresh must try again. */
  async #openAll(file: string, entries: GroupKeyEntry[]): Promise<GroupKey[] | undefined> {
    const keys: GroupKey[] = [];
    for (const [index, entry] of entries.entries()) {
      const key = 'key' in entry ? entry : this.#own ? await this.#own.openGroupKey(entry.mikey) : NO_OWN_KEYS;
      if (key === undefined) return undefined;
      if (typeof key === 'string') this.#log.error({ file, key: index + 1, problem: key }, 'Cannot open a group key');
      else keys.push(key);
    }
    return keys;
  }

  #use(file: KeyFile, keys: GroupKey[]): void {
    if (isDeepStrictEqual(keys, file.keys)) return;
    file.keys = keys;
    const held = keys.map((key) => memberKeyOf(key, this.#userId));
    for (const srtp of file.groups) srtp.useKeys(held);
    this.#log.info({ file: file.name, gmkIds: keys.map(({ id }) => formatGmkId(id)) }, 'Using group keys');
    this.emit('change');
  }
}
