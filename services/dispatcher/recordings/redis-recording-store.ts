import type { Logger } from '../../../libs/logging/logger.js';
import { connectRedis, type RedisClient, whenReady } from '../../../libs/redis/connection.js';
import { defineScript, type Script } from '../../../libs/redis/script.js';
import type { RedisTarget } from '../../../libs/redis/target.js';
import { failed, OPEN_WAIT_MS, PREFIX } from '../store/redis-store.js';
import { type RecordingStore, type Retention, type StoredRecording, sizeOf, TRIM_STEP } from './recording-store.js';

/** A full Redis refuses events too, so recordings never take more than this share of its `maxmemory`. */
const MEMORY_SHARE = 0.25;

/** The layout's version is in the names. `places` and `arrivals` are sorted sets, and the next three hashes by ID. */
const KEYS = ['places', 'arrivals', 'facts', 'labels', 'audio', 'bytes'].map((name) => `${PREFIX}recordings:1:${name}`);

const PRELUDE = `
local places, arrivals, facts, labels, audio, bytes = unpack(KEYS)
local function now()
  local time = redis.call('TIME')
  return time[1] * 1000 + time[2] / 1000
end
local function factsOf(id)
  local text = redis.call('HGET', facts, id)
  return text and cjson.decode(text)
end
local function drop(id)
  local old = factsOf(id)
  redis.call('ZREM', arrivals, id)
  if not old then return end
  redis.call('ZREM', places, old.place)
  for _, hash in ipairs({ facts, labels, audio }) do redis.call('HDEL', hash, id) end
  redis.call('DECRBY', bytes, old.size)
end
local function trim(maxAge, maxBytes)
  local function size() return tonumber(redis.call('GET', bytes) or 0) end
  for _ = 1, ${TRIM_STEP} do
    local first = redis.call('ZRANGE', arrivals, 0, 0, 'WITHSCORES')
    if #first == 0 or (size() <= tonumber(maxBytes) and tonumber(first[2]) > now() - maxAge) then break end
    drop(first[1])
  end
  return size()
end
`;

const PUT = `${PRELUDE}
local id, new, old = ARGV[3], cjson.decode(ARGV[4]), factsOf(ARGV[3])
if old and old.owner ~= new.owner then return 'foreign' end
if old and old.rank >= new.rank then return 'kept' end
if old then drop(id) end
redis.call('HSET', audio, id, ARGV[6])
redis.call('HSET', labels, id, ARGV[5])
redis.call('HSET', facts, id, ARGV[4])
redis.call('ZADD', places, 0, new.place)
redis.call('ZADD', arrivals, now(), id)
redis.call('INCRBY', bytes, new.size)
trim(ARGV[1], ARGV[2])
return 'stored'`;

const TRIM = `${PRELUDE} return trim(ARGV[1], ARGV[2])`;

const GET = `${PRELUDE} return { redis.call('HGET', labels, ARGV[1]), redis.call('HGET', audio, ARGV[1]) }`;

const LIST = `${PRELUDE}
local found = redis.call('ZREVRANGEBYLEX', places, '(' .. ARGV[2], '[' .. ARGV[1], 'LIMIT', 0, ARGV[3])
for index, place in ipairs(found) do found[index] = { place, redis.call('HGET', labels, place:match('[^:]*$')) } end
return found`;

/** It has a connection of its own, since a recording can be a megabyte. */
export class RedisRecordingStore implements RecordingStore {
  readonly #client: RedisClient;
  readonly #scripts: Record<'put' | 'trim' | 'get' | 'list', Script>;

  constructor(target: RedisTarget, log: Logger) {
    this.#client = connectRedis(target.holding(PREFIX), 'commands', log);
    this.#scripts = {
      put: defineScript(this.#client, 'putRecording', PUT),
      trim: defineScript(this.#client, 'trimRecordings', TRIM),
      get: defineScript(this.#client, 'getRecording', GET),
      list: defineScript(this.#client, 'listRecordings', LIST),
    };
  }

  async open(): Promise<void> {
    await whenReady(this.#client, OPEN_WAIT_MS);
  }

  close(): void {
    this.#client.disconnect();
  }

  async put(recording: StoredRecording, retention: Retention): ReturnType<RecordingStore['put']> {
    const { id, place, owner, rank, label, audio } = recording;
    const facts = JSON.stringify({ place, owner, rank, size: sizeOf(recording) });
    const outcome = await this.#scripts
      .put(KEYS, [...(await this.#limits(retention)), id, facts, label, audio])
      .catch(failed);
    return String(outcome) as Awaited<ReturnType<RecordingStore['put']>>;
  }

  async get(id: string): ReturnType<RecordingStore['get']> {
    const [label, audio] = (await this.#scripts.get(KEYS, [id]).catch(failed)) as (Buffer | null)[];
    return label && audio ? { label, audio } : undefined;
  }

  async list(from: string, before: string, limit: number): ReturnType<RecordingStore['list']> {
    const found = (await this.#scripts.list(KEYS, [from, before, limit]).catch(failed)) as [Buffer, Buffer][];
    return found.map(([place, label]) => ({ place: place.toString(), label }));
  }

  async trim(retention: Retention): Promise<number> {
    return Number(await this.#scripts.trim(KEYS, await this.#limits(retention)).catch(failed));
  }

  async #limits({ age, bytes }: Retention): Promise<number[]> {
    const memory = await this.#client.info('memory').catch(failed);
    const maxMemory = Number(/^maxmemory:(\d+)/m.exec(memory)?.[1]) || Number.POSITIVE_INFINITY;
    return [age, Math.min(bytes, Math.floor(maxMemory * MEMORY_SHARE))];
  }
}
