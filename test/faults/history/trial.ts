import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFailed, onTestFinished } from 'vitest';
import { seededRandom } from '../../../libs/simulator/random.js';
import { check } from './checker.js';
import { deploy, type Lane } from './deployment.js';
import type { History } from './history.js';
import { Operator } from './operator.js';
import type { Radios } from './radios.js';
import { subscribe } from './subscriber.js';

export interface Trial {
  seed: number;
  /** Each round has every fault once. */
  rounds: number;
  roundMs: number;
  longestFaultMs: number;
}

type Deployment = Awaited<ReturnType<typeof deploy>>;

/** Shuffles a lane's faults, and puts each somewhere in its share of the round. Short faults are the most common. */
function plan(lane: Lane, { rounds, roundMs, longestFaultMs }: Trial, random: () => number) {
  const names = Object.keys(lane);
  const shareMs = roundMs / names.length;
  return Array.from({ length: rounds }, () =>
    names
      .map((name) => ({ name, rank: random() }))
      .sort((a, b) => a.rank - b.rank)
      .map(({ name }) => {
        const ms = Math.round(100 + random() ** 2 * (longestFaultMs - 100));
        return { name, ms, offsetMs: random() * Math.max(0, shareMs - ms) };
      }),
  )
    .flat()
    .map(({ name, ms, offsetMs }, index) => ({ name, ms, atMs: Math.round(index * shareMs + offsetMs) }));
}

/** A fault begins late if the one before it in its lane has not healed by then. */
async function inflict(lanes: Lane[], trial: Trial, random: () => number) {
  const plans = lanes.map((lane) => plan(lane, trial, random));
  const lines = plans
    .flat()
    .sort((a, b) => a.atMs - b.atMs)
    .map(({ name, ms, atMs }) => `${atMs} ms: ${name} for ${ms} ms`);
  onTestFailed(() => console.error(`Seed ${trial.seed} failed. Its faults:\n${lines.join('\n')}`));
  const start = performance.now();
  const outcomes = await Promise.allSettled(
    lanes.map(async (lane, index) => {
      for (const { name, ms, atMs } of plans[index]) {
        await sleep(Math.max(0, start + atMs - performance.now()));
        const heal = await lane[name]();
        await sleep(ms);
        await heal();
      }
    }),
  );
  expect(outcomes.filter(({ status }) => status === 'rejected')).toEqual([]);
  return lines.length;
}

type Actor = (random: () => number) => Promise<unknown>;

/** At a scene, three users raise alerts, one makes group calls and one private calls. */
function actorsAt(radios: Radios, operator: Operator): Actor[] {
  const alert: Actor = (random) => radios.alert(random() < 0.8, 20 + 200 * random());
  return [
    alert,
    alert,
    alert,
    (random) => radios.call(Math.min(3, 1 + Math.floor(6 * random())), 300 * random()),
    (random) => radios.privateCall(random() < 0.6, 50 + 400 * random()),
    (random) => operator.raiseAlert(radios.relayId).then(() => sleep(200 + 600 * random())),
    (random) => operator.handleAlarm(random).then(() => sleep(20 + 200 * random())),
  ];
}

/** Each actor acts again and again, until the result is called. */
function startTraffic(actors: Actor[], seeds: () => number) {
  let running = true;
  const users = actors.map(async (act) => {
    const random = seededRandom(seeds() * 2 ** 32);
    while (running) await act(random);
  });
  const stop = () => {
    running = false;
    return Promise.all(users);
  };
  onTestFinished(async () => void (await stop()));
  return stop;
}

async function historyOf({ scenes, dispatcher }: Deployment, operator: Operator): Promise<History> {
  const log = [];
  for (let page = { next: '', more: true, events: [] }; page.more; log.push(...page.events)) {
    page = await dispatcher.get(`/v1/events?limit=1000&after=${page.next}`);
  }
  return {
    operations: [...scenes.flatMap(({ radios }) => radios.operations), ...operator.operations],
    commands: operator.commands,
    unsafeKills: scenes.flatMap(({ unsafeKills }) => unsafeKills),
    log,
    stream: [...operator.seen],
    alarms: (await dispatcher.get('/v1/alarms')).alarms,
    privateCalls: (await dispatcher.get('/v1/private-calls')).privateCalls,
    alerts: (await dispatcher.get('/v1/alerts')).alerts,
    calls: (await dispatcher.get('/v1/calls')).calls,
  };
}

/** Runs traffic under faults, lets everything drain, and fails unless the history keeps the promises. */
export async function runTrial(trial: Trial) {
  const random = seededRandom(trial.seed);
  const deployment = await deploy();
  const { scenes, lanes } = deployment;
  const subscriber = subscribe(deployment.httpPort);
  const operator = new Operator(deployment.httpPort, subscriber.events);
  const stop = startTraffic(
    scenes.flatMap(({ radios }) => actorsAt(radios, operator)),
    random,
  );
  const faults = await inflict(lanes, trial, random);

  for (const { radios } of scenes) {
    const actions = () => new Set(radios.operations.filter((each) => each.acknowledged).map(({ action }) => action));
    await expect.poll(() => actions().size).toBe(8);
  }
  const done = () => new Set(operator.commands.filter(({ verdict }) => verdict === 'done').map(({ action }) => action));
  await expect.poll(() => done().size).toBe(3);
  await stop();
  const patiently = { timeout: 40_000, interval: 250 };
  for (const { service } of scenes) {
    await expect.poll(() => service.get('/readyz'), patiently).toMatchObject({ uplink: true, backlog: 0 });
  }
  // Timers still add events, so the log, the stream and the picture agree only between two of those.
  let history: History;
  const violations = async () => {
    history = await historyOf(deployment, operator);
    const all = check(history).violations;
    return all.length > 10 ? [...all.slice(0, 10), `and ${all.length - 10} more`] : all;
  };
  await expect.poll(violations, { ...patiently, timeout: 60_000 }).toEqual([]);

  const { excused, excusedAndLost } = check(history);
  const acknowledged = history.operations.filter((each) => each.acknowledged).length;
  return {
    faults,
    acknowledged,
    unacknowledged: history.operations.length - acknowledged,
    alarms: history.log.filter((event) => 'alarmOpened' in event).length,
    commands: history.commands.length,
    movedCalls: history.log.filter((event) => 'privateCallMoved' in event).length,
    logged: history.log.length,
    streams: subscriber.streams,
    unsafeKills: history.unsafeKills.length,
    excused,
    excusedAndLost,
    lossReports: history.log.filter((event) => 'eventsLost' in event).length,
  };
}
