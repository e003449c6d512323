import { EventEmitter } from 'node:events';
import { Duplex } from 'node:stream';
import { setImmediate as turn } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { Event } from '../../../libs/api/monp/gateway/v1/events.js';
import { Call } from '../../../libs/api/monp/gateway/v1/picture.js';
import { Outbox } from '../store/outbox.js';
import { Link } from './link.js';
import { Picture } from './picture.js';

test('changes that a busy dispatcher has not taken share an update, and none is overtaken by an event', async () => {
  const sent: (string | number)[] = [];
  const stream = new Duplex({
    objectMode: true,
    read() {},
    write({ message }, _, done) {
      sent.push(message.$case === 'picture' ? message.value.changes.length : message.$case);
      done();
    },
  });
  const answer = async ($case: string, value = {}) => {
    stream.push({ message: { $case, value } });
    await turn();
  };
  const [picture, outbox] = [new Picture(), new Outbox(() => [])];
  const bridge = Object.assign(new EventEmitter(), { snapshot: () => new Map(), onLinkEnded() {} });
  const link = new Link(Object.assign(stream, { cancel() {} }), { picture, outbox, bridge, health() {} }, () => {});
  onTestFinished(() => link.close('the test is over'));
  let calls = 0;
  const show = (count: number) => {
    for (const end = calls + count; calls < end; calls++) {
      picture.show(`${calls}`, { $case: 'call', value: Call.create({ id: `${calls}` }) }, 0);
    }
  };
  outbox.open(undefined);
  void link.run();
  await answer('welcome');
  await answer('mark', { epoch: outbox.current.id, mark: 0 });
  sent.length = 0;

  show(50);
  await answer('pictureStored');
  show(7);
  outbox.release([outbox.number(Event.create())]);
  await turn();
  expect(sent.filter((message) => message !== 'heartbeat')).toEqual([1, 1, 48, 7, 'events']);
});
