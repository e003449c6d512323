/** What the gateway holds at rest. */
import type { Redis } from 'ioredis';
import type { Child } from '../rig/child.js';
import { until } from '../rig/load.js';
import type { Gateway } from '../rig/rig.js';

/** Enough for the last 10,000 events that a relay keeps in memory, and for code compiled late. */
const HEAP_SLACK_MB = 8;
/** Connections to the metrics port come and go. */
const FILE_SLACK = 2;

export interface Level {
  name: string;
  value: number;
  /** How far it may rise. */
  slack: number;
}

export async function readLevels({ relay, dispatcher, scene, centre }: Gateway): Promise<Level[]> {
  const level = (name: string, value: number, slack = 0): Level => ({ name, value, slack });
  const jobs = await scene.keys('*:timers:t*');
  const [machines = ''] = await scene.keys('*:machines');
  return [
    level("Relay's live heap, MB", await liveHeapMb(relay), HEAP_SLACK_MB),
    level("Dispatcher's live heap, MB", await liveHeapMb(dispatcher), HEAP_SLACK_MB),
    level("Relay's resident memory, MB", relay.residentMb('now'), Number.POSITIVE_INFINITY),
    level("Dispatcher's resident memory, MB", dispatcher.residentMb('now'), Number.POSITIVE_INFINITY),
    level("Relay's sockets and files", relay.openFiles, FILE_SLACK),
    level("Dispatcher's sockets and files", dispatcher.openFiles, FILE_SLACK),
    level('Timer jobs', jobs.length),
    level("Records in the relay's Redis", await scene.hlen(machines)),
    level("Keys in the relay's Redis, less BullMQ's", await countKeys(scene, /:timers:/)),
    level("Keys in the dispatcher's Redis, less recordings", await countKeys(centre, /recording/)),
  ];
}

async function liveHeapMb(child: Child): Promise<number> {
  const answer = (): string | undefined => /live heap: (\d+)\n/.exec(child.log)?.[1];
  child.log = '';
  child.signal('SIGUSR2');
  await until('the heap is collected', () => answer() !== undefined);
  return Number(answer()) / 1e6;
}

async function countKeys(redis: Redis, ignored: RegExp): Promise<number> {
  return (await redis.keys('*')).filter((key) => !ignored.test(key)).length;
}
