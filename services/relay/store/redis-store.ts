import type { Logger } from '../../../libs/logging/logger.js';
import type { RedisClient } from '../../../libs/redis/connection.js';
import { defineScript, type Script } from '../../../libs/redis/script.js';
import {
  deserialise,
  type EpochRecord,
  FORMAT_VERSION,
  type OutboxEntry,
  type OutboxIndex,
  type StateRecord,
  serialise,
} from './records.js';

/** Each epoch has a stream for each lane, so that shedding routine events is a trim. */
export const LANES = ['routine', 'urgent'] as const;
export type Lane = (typeof LANES)[number];

export interface Commit {
  epoch: EpochRecord;
  /** Grows with every try, so that a try which timed out cannot land on top of a later one. */
  serial: number;
  /** Drop every machine that is not in `machines`. */
  replacesAll: boolean;
  /** Written again with every rewrite, so that the next run reports wiped events as a gap. */
  index?: OutboxIndex;
  /** A record of undefined deletes the machine. */
  machines: Map<string, StateRecord | undefined>;
  events: OutboxEntry[];
}

const COMMIT = `
local serialKey, machines, epochs, routine, urgent = unpack(KEYS)
local epoch, serial, epochRecord, replacesAll, index, machineCount = unpack(ARGV, 1, 6)

local lastEpoch, lastSerial = unpack(redis.call('HMGET', serialKey, 'epoch', 'serial'))
local applied = lastEpoch == epoch and tonumber(lastSerial) or 0
if applied >= tonumber(serial) then return applied end
redis.call('HSET', serialKey, 'v', ${FORMAT_VERSION}, 'epoch', epoch, 'serial', serial)

index = cjson.decode(index)
if index.origin then redis.call('HSET', serialKey, 'origin', index.origin) end
for id, record in pairs(index.earlier) do redis.call('HSET', epochs, id, record) end

if replacesAll == '1' then redis.call('UNLINK', machines) end
local firstEvent = 7 + 2 * machineCount
for i = 7, firstEvent - 1, 2 do
  if ARGV[i + 1] == '' then redis.call('HDEL', machines, ARGV[i]) else redis.call('HSET', machines, ARGV[i], ARGV[i + 1]) end
end

if firstEvent <= #ARGV or (replacesAll == '1' and cjson.decode(epochRecord).last > 0) then
  local stored = redis.call('HGET', epochs, epoch)
  local last = stored and cjson.decode(stored).last or 0
  for i = firstEvent, #ARGV, 3 do
    if tonumber(ARGV[i]) > last then
      redis.call('XADD', ARGV[i + 1] == '1' and urgent or routine, '0-' .. ARGV[i], 'v', ${FORMAT_VERSION}, 'event', ARGV[i + 2])
    end
  end
  redis.call('HSET', epochs, epoch, epochRecord)
end
return applied
`;

/** Every Redis command of the relay's state and outbox. Any of them may fail, with its outcome unknown. */
export class RedisStore {
  readonly #client: RedisClient;
  readonly #prefix: string;
  readonly #log: Logger;
  readonly #commit: Script;

  constructor(client: RedisClient, prefix: string, log: Logger) {
    this.#client = client;
    this.#prefix = prefix;
    this.#log = log;
    this.#commit = defineScript(client, 'commit', COMMIT);
  }

  async loadMachines(): Promise<StateRecord[]> {
    return this.#loadHash<StateRecord>('machines');
  }

  /** Oldest first. */
  async loadEpochs(): Promise<EpochRecord[]> {
    return (await this.#loadHash<EpochRecord>('epochs')).sort((a, b) => a.ordinal - b.ordinal);
  }

  async loadIndex(): Promise<OutboxIndex> {
    const [origin, epochs] = await Promise.all([
      this.#client.hget(`${this.#prefix}:commit`, 'origin'),
      this.loadEpochs(),
    ]);
    return { origin: origin ?? undefined, epochs };
  }

  /** Writes state and events atomically. Returns the serial that Redis had seen last, which shows if it lost any. */
  async commit({ epoch, serial, replacesAll, index, machines, events }: Commit): Promise<number> {
    // The call would fail anyway, but only after everything that waits had been serialised once more.
    if (this.#client.status !== 'ready') throw new Error('Redis is not connected');
    const keys = ['commit', 'machines', 'epochs'].map((name) => `${this.#prefix}:${name}`);
    const earlier = Object.fromEntries(
      (index?.epochs ?? [])
        .filter(({ id }) => id !== epoch.id)
        .map(({ id, ordinal, last }) => [id, serialise({ id, ordinal, last })]),
    );
    const applied = await this.#commit(
      [...keys, ...LANES.map((lane) => this.#stream(epoch.id, lane))],
      [
        ...[epoch.id, serial, serialise(epoch), Number(replacesAll)],
        ...[JSON.stringify({ origin: index?.origin, earlier }), machines.size],
        ...[...machines].flatMap(([key, record]) => [key, record ? serialise(record) : '']),
        ...events.flatMap(({ number, urgent, event }) => [number, Number(urgent), event]),
      ],
    );
    return Number(applied);
  }

  /** The first `count` events that are kept with numbers from `first` to `last`, in order. */
  async readEvents(epochId: string, first: number, last: number, count: number): Promise<OutboxEntry[]> {
    const lanes = await Promise.all(
      LANES.map(async (lane) => {
        const entries = await this.#client.xrangeBuffer(
          this.#stream(epochId, lane),
          `0-${first}`,
          `0-${last}`,
          'COUNT',
          count,
        );
        return entries.flatMap(([id, [, , , event]]) =>
          event ? [{ number: Number(id.toString().slice(2)), urgent: lane === 'urgent', event }] : [],
        );
      }),
    );
    return lanes
      .flat()
      .sort((a, b) => a.number - b.number)
      .slice(0, count);
  }

  countEvents(epochId: string, lane: Lane): Promise<number> {
    return this.#client.xlen(this.#stream(epochId, lane));
  }

  /** Drops a lane's oldest events until `length` are left. */
  async shedEvents(epochId: string, lane: Lane, length: number): Promise<void> {
    await this.#client.xtrim(this.#stream(epochId, lane), 'MAXLEN', length);
  }

  async trimEvents(epochId: string, upTo: number): Promise<void> {
    await Promise.all(LANES.map((lane) => this.#client.xtrim(this.#stream(epochId, lane), 'MINID', `0-${upTo + 1}`)));
  }

  async deleteEpoch(epochId: string): Promise<void> {
    await this.#client.unlink(LANES.map((lane) => this.#stream(epochId, lane)));
    await this.#client.hdel(`${this.#prefix}:epochs`, epochId);
  }

  async #loadHash<Stored extends StateRecord | EpochRecord>(name: string): Promise<Stored[]> {
    const fields = await this.#client.hgetall(`${this.#prefix}:${name}`);
    return Object.entries(fields).flatMap(([field, text]) => {
      const record = deserialise<Stored>(text);
      if (!record) this.#log.error({ hash: name, field }, 'Skipping a stored record that cannot be read');
      return record ? [record] : [];
    });
  }

  #stream(epochId: string, lane: Lane): string {
    return `${this.#prefix}:outbox:${epochId}:${lane}`;
  }
}
