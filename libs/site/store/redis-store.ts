import { crc32 } from 'node:zlib';
import { Event } from '../../api/monp/gateway/v1/events.js';
import type { Logger } from '../../logging/logger.js';
import type { RedisClient } from '../../redis/connection.js';
import { type Argument, defineScript, type Script } from '../../redis/script.js';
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
  /** Written again with every rewrite, so that the next run reports wiped events as a gap. */
  index?: OutboxIndex;
  /** A record of undefined deletes the machine. */
  machines: Map<string, StateRecord | undefined>;
  events: OutboxEntry[];
}

/** The lease of a relay that has a standby. */
export interface Fence {
  /** Undefined unless this process holds the lease. */
  readonly token: number | undefined;
  /** Redis has refused a commit, because a newer token exists. */
  depose(): void;
}

const FENCED = -1;
/** Keeps the place of an event that fails its checksum, and tells the control room of it. */
const DAMAGED_EVENT = Buffer.from(
  Event.encode(
    Event.create({ urgent: true, kind: { $case: 'eventsLost', value: { count: 1, atLeast: false } } }),
  ).finish(),
);

/** Shared by both scripts. An epoch only ever grows, so appending twice is harmless. */
const APPEND = `
local epochs, routine, urgent = unpack(KEYS, 1, 3)

local function lastOf(epoch)
  local stored = redis.call('HGET', epochs, epoch)
  return stored and cjson.decode(stored).last or 0
end

local function append(epoch, record, firstEvent)
  local last = lastOf(epoch)
  for i = firstEvent, #ARGV, 4 do
    if tonumber(ARGV[i]) > last then
      redis.call('XADD', ARGV[i + 1] == '1' and urgent or routine, '0-' .. ARGV[i], 'v', ${FORMAT_VERSION}, 'event', ARGV[i + 2], 'crc', ARGV[i + 3])
    end
  end
  if cjson.decode(record).last >= last then redis.call('HSET', epochs, epoch, record) end
end
`;

const HAND_OVER = `${APPEND} append(ARGV[1], ARGV[2], 3)`;

const COMMIT = `${APPEND}
local serialKey, machines, lease = unpack(KEYS, 4)
local epoch, serial, epochRecord, index, machineCount, token = unpack(ARGV, 1, 6)
if token ~= '' and tonumber(redis.call('HGET', lease, 'token') or 0) > tonumber(token) then return ${FENCED} end

local lastEpoch, lastSerial = unpack(redis.call('HMGET', serialKey, 'epoch', 'serial'))
local applied = lastEpoch == epoch and tonumber(lastSerial) or 0
if applied >= tonumber(serial) then return applied end
redis.call('HSET', serialKey, 'v', ${FORMAT_VERSION}, 'epoch', epoch, 'serial', serial)

if index ~= '' then
  local decoded = cjson.decode(index)
  if decoded.origin then redis.call('HSET', serialKey, 'origin', decoded.origin) end
  for id, record in pairs(decoded.earlier) do append(id, record, #ARGV + 1) end
end

local firstEvent = 7 + 2 * machineCount
for i = 7, firstEvent - 1, 2 do
  if ARGV[i + 1] == '' then redis.call('HDEL', machines, ARGV[i]) else redis.call('HSET', machines, ARGV[i], ARGV[i + 1]) end
end

if firstEvent <= #ARGV or (index ~= '' and cjson.decode(epochRecord).last > 0) then
  append(epoch, epochRecord, firstEvent)
end
return applied
`;

/** Every Redis command of the relay's state and outbox. Any of them may fail, with its outcome unknown. */
export class RedisStore {
  /** How many records have been skipped. */
  unreadable = 0;
  readonly #client: RedisClient;
  readonly #prefix: string;
  readonly #log: Logger;
  readonly #fence: Fence | undefined;
  readonly #commit: Script;
  readonly #handOver: Script;

  constructor(client: RedisClient, prefix: string, log: Logger, fence?: Fence) {
    this.#client = client;
    this.#prefix = prefix;
    this.#log = log;
    this.#fence = fence;
    this.#commit = defineScript(client, 'commit', COMMIT);
    this.#handOver = defineScript(client, 'handOver', HAND_OVER);
  }

  async loadMachines(): Promise<StateRecord[]> {
    return this.#loadHash<StateRecord>('machines', async () => undefined);
  }

  machineKeys(): Promise<string[]> {
    return this.#client.hkeys(`${this.#prefix}:machines`);
  }

  /** Oldest first. */
  async loadEpochs(): Promise<EpochRecord[]> {
    return (await this.#loadHash<EpochRecord>('epochs', (id) => this.#mendEpoch(id))).sort(
      (a, b) => a.ordinal - b.ordinal,
    );
  }

  async loadIndex(): Promise<OutboxIndex> {
    const [origin, epochs] = await Promise.all([
      this.#client.hget(`${this.#prefix}:commit`, 'origin'),
      this.loadEpochs(),
    ]);
    return { origin: origin ?? undefined, epochs };
  }

  /** Writes state and events atomically. Returns the serial that Redis had seen last, which shows if it lost any. */
  async commit({ epoch, serial, index, machines, events }: Commit): Promise<number> {
    // The call would fail anyway, but only after everything that waits had been serialised once more.
    if (this.#client.status !== 'ready') throw new Error('Redis is not connected');
    const keys = ['commit', 'machines', 'lease'].map((name) => `${this.#prefix}:${name}`);
    const token = this.#fence ? (this.#fence.token ?? 0) : '';
    const args: Argument[] = [epoch.id, serial, serialise(epoch), indexArgument(index, epoch), machines.size, token];
    for (const [key, record] of machines) args.push(key, record ? serialise(record) : '');
    const applied = await this.#commit([...this.#outboxKeys(epoch.id), ...keys], [...args, ...argumentsOf(events)]);
    if (applied !== FENCED) return Number(applied);
    if (token === this.#fence?.token) this.#fence?.depose();
    throw new Error('another process holds the lease');
  }

  /** Adds events to an epoch and touches nothing else, which needs no lease. */
  async handOver(epoch: EpochRecord, events: OutboxEntry[]): Promise<void> {
    await this.#handOver(this.#outboxKeys(epoch.id), [epoch.id, serialise(epoch), ...argumentsOf(events)]);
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
        return entries.map(([id, [, , , event, , crc]]) => {
          const isSound = event !== undefined && (crc === undefined || Number(crc.toString()) === crc32(event));
          return {
            number: Number(id.toString().slice(2)),
            urgent: lane === 'urgent',
            event: isSound ? event : DAMAGED_EVENT,
          };
        });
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

  /** `mend` is given the field of a record that cannot be read. The next rewrite deletes such a machine. */
  async #loadHash<Stored extends StateRecord | EpochRecord>(
    name: string,
    mend: (field: string) => Promise<Stored | undefined>,
  ): Promise<Stored[]> {
    const records: Stored[] = [];
    for (const [field, text] of Object.entries(await this.#client.hgetall(`${this.#prefix}:${name}`))) {
      let record = deserialise<Stored>(text);
      if (!record) {
        this.unreadable++;
        this.#log.error({ hash: name, field }, 'Skipping a stored record that cannot be read');
        record = await mend(field);
      }
      if (record) records.push(record);
    }
    return records;
  }

  /** An epoch's events say how far it came. Its place in the order is lost, and it goes first. */
  async #mendEpoch(id: string): Promise<EpochRecord | undefined> {
    const newest = await Promise.all(
      LANES.map((lane) => this.#client.xrevrange(this.#stream(id, lane), '+', '-', 'COUNT', 1)),
    );
    const last = Math.max(0, ...newest.flat().map(([entryId]) => Number(entryId.slice(2))));
    const [epochs, record] = [`${this.#prefix}:epochs`, { id, ordinal: 0, last, recorded: true }];
    await (last > 0 ? this.#client.hset(epochs, id, serialise(record)) : this.#client.hdel(epochs, id));
    return last > 0 ? record : undefined;
  }

  #outboxKeys(epochId: string): string[] {
    return [`${this.#prefix}:epochs`, ...LANES.map((lane) => this.#stream(epochId, lane))];
  }

  #stream(epochId: string, lane: Lane): string {
    return `${this.#prefix}:outbox:${epochId}:${lane}`;
  }
}

function indexArgument(index: OutboxIndex | undefined, current: EpochRecord): string {
  if (!index) return '';
  const earlier = index.epochs
    .filter(({ id }) => id !== current.id)
    .map(({ id, ordinal, last, recorded }) => [id, serialise({ id, ordinal, last, recorded })]);
  return JSON.stringify({ origin: index.origin, earlier: Object.fromEntries(earlier) });
}

function argumentsOf(events: OutboxEntry[]): (number | Buffer)[] {
  return events.flatMap(({ number, urgent, event }) => [number, Number(urgent), event, crc32(event)]);
}
