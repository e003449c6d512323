import { randomBytes } from 'node:crypto';
import { Duplex } from 'node:stream';
import { setImmediate as turn } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { EmergencyRecord } from '../../api/monp/gateway/v1/emergencies.js';
import { Event } from '../../api/monp/gateway/v1/events.js';
import { Call, Radio } from '../../api/monp/gateway/v1/picture.js';
import { Clock } from '../clock.js';
import { EmergencyQueue } from '../emergencies/queue.js';
import { Picture } from '../picture.js';
import { Scenes } from '../scenes.js';
import { Outbox } from '../store/outbox.js';
import { Link } from './link.js';

const ANSWERS = { emergencies: 'emergenciesStored', picture: 'pictureStored', uploadPart: 'uploadPartTaken' };

/** A link without compression that has sent its snapshot and knows its mark. The dispatcher answers when told to. */
async function startLink(welcome = {}) {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'performance'] });
  const [sent, unanswered] = [[], []];
  const stream = new Duplex({
    objectMode: true,
    read() {},
    write({ message }, _, done) {
      sent.push(message);
      if (message.$case in ANSWERS || message.$case === 'events') unanswered.push(message);
      done();
    },
  });
  const pass = async (ms = 5) => {
    await turn();
    await vi.advanceTimersByTimeAsync(ms);
  };
  const say = ($case: string, value = {}) => {
    stream.push({ message: { $case, value } });
    return pass();
  };
  const answer = async (mark?: number) => {
    const { $case, value } = unanswered.shift();
    if ($case !== 'events') return say(ANSWERS[$case], value);
    return say('mark', { epoch: value.epoch, mark: mark ?? value.after + value.records.length });
  };
  const answerAll = async () => {
    while (unanswered.length > 0) await answer();
  };
  const [emergencies, picture, outbox] = [new EmergencyQueue(), new Picture(), new Outbox(() => [])];
  const link = new Link(
    Object.assign(stream, { cancel() {} }),
    {
      identity: { heartbeatMs: 30_000 },
      clock: new Clock(),
      emergencies,
      picture,
      outbox,
      scenes: new Scenes(),
      health() {},
      async runCommand() {},
    },
    () => {},
  );
  onTestFinished(() => {
    link.close('the test is over');
    vi.useRealTimers();
  });
  let calls = 0;
  const show = (count: number) => {
    for (const end = calls + count; calls < end; calls++) {
      picture.show(`${calls}`, { $case: 'call', value: Call.create({ id: `${calls}`.padEnd(100) }) }, 0);
    }
  };
  const report = (count: number) =>
    outbox.release(Array.from({ length: count }, () => outbox.number(Event.create({ userId: 'x'.repeat(150) }))));
  const raise = (id: string) => emergencies.put(EmergencyRecord.create({ id, onAir: 'ON_AIR_LIVE' }), '');
  outbox.open(undefined);
  const ended = vi.fn();
  void link.run().then(ended);
  await say('welcome', { takesEmergencies: true, emergencySerial: 0, takesUploads: true, ...welcome });
  await answerAll();
  sent.length = 0;
  /** The kinds of message that were sent, with repeats left out. */
  const kinds = () => sent.map(({ $case }) => $case).filter((kind, index, all) => kind !== all[index - 1]);
  return { link, ended, sent, kinds, pass, say, answer, answerAll, picture, outbox, show, report, raise };
}

test('on a quiet link a step goes at once: its record, and then its changes and events in one message', async () => {
  const { sent, show, report, raise } = await startLink();
  show(2);
  report(1);
  raise('a');
  await turn();
  expect(sent).toMatchObject([
    { $case: 'emergencies', value: { records: { length: 1 } } },
    { $case: 'events', value: { changes: { length: 2 }, records: { length: 1 } } },
  ]);
});

test('several batches are in flight, but only a window of a backlog', async () => {
  const { sent, pass, answerAll, outbox, report } = await startLink();
  report(1000);
  await pass(100);
  expect(sent.length).toBeGreaterThan(1);
  expect(sent.flatMap(({ value }) => value.records).length).toBeLessThan(30);
  await answerAll();
  expect([sent.flatMap(({ value }) => value.records).length, outbox.backlog]).toEqual([1000, 0]);
});

test("an emergency and a command's outcome pass a full window", async () => {
  const { sent, kinds, pass, say, report, raise } = await startLink();
  report(1000);
  await pass();
  sent.length = 0;
  raise('a');
  await say('command', { id: 'c' });
  expect(kinds()).toEqual(['emergencies', 'outcome']);
});

test('what waits goes in the order of records, picture, history and uploads', async () => {
  const { link, kinds, answerAll, pass, show, report, raise } = await startLink();
  void link.uploader(randomBytes(20_000));
  report(300);
  show(300);
  for (let id = 0; id < 1000; id++) raise(`${id}`);
  await pass();
  await answerAll();
  expect(kinds()).toEqual(['emergencies', 'picture', 'events', 'uploadPart']);
});

test('events do not wait for a flood of radios', async () => {
  const { sent, pass, picture, report } = await startLink();
  for (let radio = 0; radio < 5000; radio++) {
    picture.show(`${radio}`, { $case: 'radio', value: Radio.create({ userId: `${radio}` }) }, 0);
  }
  report(1);
  await pass();
  expect(sent[0]).toMatchObject({ $case: 'events', value: { records: { length: 1 } } });
});

test('a radio that is only heard goes up a moment later', async () => {
  const { kinds, pass, picture } = await startLink();
  await pass(10);
  picture.show('radio', { $case: 'radio', value: Radio.create({ userId: 'sip:engine-7@example.org' }) }, 0);
  await pass(99);
  expect(kinds()).toEqual([]);
  await pass(1);
  expect(kinds()).toEqual(['picture']);
});

test('when a mark falls short, the relay asks where it stands and goes on from there', async () => {
  const { sent, pass, answer, answerAll, outbox, report } = await startLink();
  report(10);
  await pass();
  const inFlight = sent.splice(0).length;
  for (let answers = 0; answers <= inFlight; answers++) await answer(1);
  await answerAll();
  expect(sent.slice(0, 2)).toMatchObject([{ value: { records: [] } }, { value: { after: 1 } }]);
  expect(outbox.backlog).toBe(0);
});

test('an upload arrives whole, and one that the end of the link cuts short is not taken for delivered', async () => {
  const { link, sent, pass, say, answerAll } = await startLink();
  const burst = randomBytes(5000);
  const first = link.uploader(burst);
  await pass();
  await answerAll();
  await say('uploadOutcome');
  expect([await first, Buffer.concat(sent.map(({ value }) => value.data))]).toEqual([undefined, burst]);
  const second = link.uploader(burst);
  link.close('it was cut');
  expect(await second).toMatchObject({ reason: 'REFUSAL_REASON_UNAVAILABLE' });
});

test.each([
  ['agrees to 30 s', 30_000, 30_000],
  ['knows of no other period', undefined, 2000],
])('heartbeats and patience follow a dispatcher that %s', async (_, heartbeatMs, periodMs) => {
  const { sent, ended, pass } = await startLink({ heartbeatMs });
  await pass(3.5 * periodMs);
  expect([sent.length, ended.mock.calls]).toEqual([3, []]);
  await pass(periodMs);
  expect(ended).toHaveBeenCalledWith('the dispatcher fell silent');
});
