import { EventEmitter } from 'node:events';
import { Duplex } from 'node:stream';
import { setImmediate as turn } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Event } from '../../../libs/api/monp/gateway/v1/events.js';
import { Call, Radio } from '../../../libs/api/monp/gateway/v1/picture.js';
import { EmergencyQueue } from '../emergencies/queue.js';
import { Outbox } from '../store/outbox.js';
import { Link } from './link.js';
import { Picture } from './picture.js';

/** A link that has sent its snapshot and knows its mark. `sent` has the changes and events that each message held. */
async function startLink() {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  const sent: { changes: number; events?: number }[] = [];
  const stream = new Duplex({
    objectMode: true,
    read() {},
    write({ message: { value } }, _, done) {
      if (value.changes) sent.push({ changes: value.changes.length, events: value.records?.length });
      done();
    },
  });
  const pass = async (ms = 5) => {
    await turn();
    await vi.advanceTimersByTimeAsync(ms);
  };
  const answer = ($case: string, value = {}) => {
    stream.push({ message: { $case, value } });
    return pass();
  };
  const [picture, outbox] = [new Picture(), new Outbox(() => [])];
  const bridge = Object.assign(new EventEmitter(), { snapshot: () => new Map(), onLinkEnded() {} });
  const link = new Link(
    Object.assign(stream, { cancel() {} }),
    { emergencies: new EmergencyQueue(), picture, outbox, bridge, health() {} },
    () => {},
  );
  onTestFinished(() => {
    link.close('the test is over');
    vi.useRealTimers();
  });
  let calls = 0;
  const show = (count: number) => {
    for (const end = calls + count; calls < end; calls++) {
      picture.show(`${calls}`, { $case: 'call', value: Call.create({ id: `${calls}` }) }, 0);
    }
  };
  const report = (count: number, userId = '') =>
    outbox.release(Array.from({ length: count }, () => outbox.number(Event.create({ userId }))));
  outbox.open(undefined);
  void link.run();
  await answer('welcome');
  await answer('pictureStored');
  await answer('mark', { epoch: outbox.current.id, mark: 0 });
  await pass(200);
  sent.length = 0;
  return { sent, pass, answer, picture, show, report };
}

test('changes that a busy dispatcher has not taken share an update, and none is overtaken by an event', async () => {
  const { sent, pass, answer, show, report } = await startLink();
  for (const count of [1, 1, 1, 20, 27]) {
    show(count);
    await pass();
  }
  await answer('pictureStored');
  show(7);
  report(100);
  await pass();
  expect(sent).toEqual([...[1, 1, 1, 47, 7].map((changes) => ({ changes })), { changes: 0, events: 100 }]);
});

test('on a quiet link a step goes at once, with its changes and events in one message', async () => {
  const { sent, show, report } = await startLink();
  show(2);
  report(1);
  await turn();
  expect(sent).toEqual([{ changes: 2, events: 1 }]);
});

test('a change does not ride behind a few large events', async () => {
  const { sent, pass, show, report } = await startLink();
  show(1);
  report(3, 'x'.repeat(4096));
  await pass();
  expect(sent).toEqual([{ changes: 1 }, { changes: 0, events: 3 }]);
});

test('a change waits only briefly for the mark of an earlier batch', async () => {
  const { sent, pass, show, report } = await startLink();
  report(1);
  await pass();
  show(1);
  report(1);
  await pass();
  expect(sent).toHaveLength(1);
  await pass(20);
  expect(sent).toEqual([{ changes: 0, events: 1 }, { changes: 1 }]);
});

test('a radio that is only heard goes up a moment later', async () => {
  const { sent, pass, picture } = await startLink();
  picture.show('radio', { $case: 'radio', value: Radio.create({ userId: 'sip:engine-7@example.org' }) }, 0);
  await pass(99);
  expect(sent).toEqual([]);
  await pass(1);
  expect(sent).toEqual([{ changes: 1 }]);
});
