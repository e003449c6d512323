import type { Logger } from '../../logging/logger.js';
import { connectRedis, type RedisClient } from '../../redis/connection.js';
import { defineScript, type Script } from '../../redis/script.js';
import type { RedisTarget } from '../../redis/target.js';
import type { SiteMetrics } from '../metrics.js';
import { FORMAT_VERSION, NewerFormatError } from '../store/records.js';

/** Shared by both scripts, which answer with the octets that are left and the number of bursts removed. */
const REMOVE = `
local bursts, size = unpack(KEYS)
local bytes, removed = tonumber(redis.call('HGET', size, 'bytes') or 0), 0

local function remove(from, to)
  local entry = redis.call('XRANGE', bursts, from, to, 'COUNT', 1)[1]
  if not entry then return false end
  redis.call('XDEL', bursts, entry[1])
  bytes, removed = bytes - #entry[2][4], removed + 1
  return true
end

local function finish()
  if redis.call('XLEN', bursts) == 0 then bytes = 0 end
  redis.call('HSET', size, 'v', ${FORMAT_VERSION}, 'bytes', bytes)
  return {bytes, removed}
end
`;

const ADD = `${REMOVE}
redis.call('XADD', bursts, '*', 'v', ${FORMAT_VERSION}, 'upload', ARGV[1])
bytes = bytes + #ARGV[1]
while bytes > tonumber(ARGV[2]) and remove('-', '+') do end
return finish()
`;

const FORGET = `${REMOVE} remove(ARGV[1], ARGV[1]) return finish()`;

export interface KeptBurstsParts {
  redis: { target: RedisTarget; prefix: string } | undefined;
  maxBytes: number;
  metrics: SiteMetrics;
  log: Logger;
}

export interface Kept {
  /** An encoded `UploadBurstRequest`. */
  upload: Buffer;
  forget(): Promise<void>;
}

interface Store {
  client: RedisClient;
  keys: [bursts: string, size: string];
  add: Script;
  forget: Script;
}

/**
 * The bursts that the dispatcher has yet to record, oldest first. They wait in Redis, on a connection that no commit
 * shares, and in memory while Redis is down. A burst that is stored twice is harmless, so no lease is needed.
 */
export class KeptBursts {
  readonly #parts: KeptBurstsParts;
  readonly #store: Store | undefined;
  readonly #unsaved = new Set<Buffer>();
  #unsavedBytes = 0;
  #savedBytes = 0;
  #saving: Promise<void> | undefined;
  /** Moves past the entries that this release cannot read. */
  #from = '-';

  constructor(parts: KeptBurstsParts) {
    this.#parts = parts;
    if (!parts.redis) return;
    const { target, prefix } = parts.redis;
    const client = connectRedis(target.holding(prefix), 'commands', parts.log);
    const [add, forget] = [defineScript(client, 'keepBurst', ADD), defineScript(client, 'forgetBurst', FORGET)];
    const size = `${prefix}:bursts:size`;
    this.#store = { client, keys: [`${prefix}:bursts`, size], add, forget };
    client.on('ready', async () => {
      this.#savedBytes = Number(await client.hget(size, 'bytes').catch(() => this.#savedBytes));
      await this.#save();
    });
  }

  get bytes(): number {
    return this.#savedBytes + this.#unsavedBytes;
  }

  add(upload: Buffer): void {
    const { maxBytes, metrics } = this.#parts;
    metrics.keptBursts.inc({ outcome: 'kept' });
    this.#unsaved.add(upload);
    this.#unsavedBytes += upload.length;
    for (const oldest of this.#unsaved) {
      if (this.#unsavedBytes <= maxBytes) break;
      this.#drop(oldest);
      metrics.keptBursts.inc({ outcome: 'shed' });
    }
    void this.#save();
  }

  async oldest(): Promise<Kept | undefined> {
    await this.#save();
    const saved = this.#store && (await this.#oldestSaved(this.#store).catch(() => undefined));
    const [upload] = this.#unsaved;
    return saved ?? (upload && { upload, forget: async () => this.#drop(upload) });
  }

  /** Makes a last try at saving what is in memory. */
  async close(): Promise<void> {
    await this.#save();
    this.#store?.client.disconnect();
    const count = this.#unsaved.size;
    if (count > 0) this.#parts.log.warn({ count }, 'Stopping with talk bursts that were neither recorded nor saved');
  }

  #save(): Promise<void> {
    this.#saving ??= this.#write()
      // The connection has logged an outage, and the next burst, upload or reconnection tries again.
      .catch((error: unknown) => this.#parts.log.debug({ cause: String(error) }, 'Cannot save a talk burst'))
      .finally(() => {
        this.#saving = undefined;
      });
    return this.#saving;
  }

  async #write(): Promise<void> {
    const { maxBytes, metrics } = this.#parts;
    if (this.#store?.client.status !== 'ready') return;
    for (const upload of this.#unsaved) {
      const shed = await this.#run(this.#store.add(this.#store.keys, [upload, maxBytes]));
      metrics.keptBursts.inc({ outcome: 'shed' }, shed);
      this.#drop(upload);
    }
  }

  async #oldestSaved(store: Store): Promise<Kept | undefined> {
    const { client, keys, forget } = store;
    const [entry] = await client.xrangeBuffer(keys[0], this.#from, '+', 'COUNT', 1);
    if (!entry) return undefined;
    const [id, [, version, , upload = Buffer.alloc(0)]] = entry;
    if (Number(version) > FORMAT_VERSION) {
      this.#parts.log.error({ cause: new NewerFormatError(Number(version)).message }, 'Leaving a kept burst alone');
      this.#from = `(${id}`;
      return this.#oldestSaved(store);
    }
    return { upload, forget: async () => void (await this.#run(forget(keys, [id]))) };
  }

  /** Answers how many bursts a script removed. */
  async #run(script: Promise<unknown>): Promise<number> {
    const [bytes, removed] = (await script) as [number, number];
    this.#savedBytes = bytes;
    return removed;
  }

  #drop(upload: Buffer): void {
    if (this.#unsaved.delete(upload)) this.#unsavedBytes -= upload.length;
  }
}
