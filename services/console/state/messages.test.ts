import { expect, test } from 'vitest';
import { Messages } from './messages.js';

const message = (key, fields = {}) => ({ key, unread: true, receipts: [], ...fields });

test('a list that is overtaken by events undoes none of them', async () => {
  let answer = (_page: object) => {};
  const messages = new Messages({ get: () => new Promise((resolve) => (answer = resolve)) });
  const loading = messages.loadRecent();
  messages.apply({ messagesRead: { keys: ['a'], readBy: 'Ada' } });
  messages.apply({ messageReported: { messageKey: 'b', userId: 'u', state: 'STATE_READ' } });
  const receipts = [{ userId: 'u', state: 'STATE_DELIVERED' }];
  answer({ messages: [message('b', { unread: false, receipts }), message('a')], more: false });
  await loading;
  expect(messages.all.value).toMatchObject([{ readBy: 'Ada' }, { receipts: [{ state: 'STATE_READ' }] }]);
  expect([messages.unread.value, messages.arrivals.value]).toEqual([0, 0]);
});

test('a flood keeps an old unread message before those that were read, and always the newest', () => {
  const messages = new Messages({});
  messages.apply({ messageReceived: message('waiting') });
  for (let index = 0; index < 3000; index++) messages.apply({ messageSent: message(`${index}`, { unread: false }) });
  messages.publish();
  const keys = messages.all.value.map(({ key }) => key);
  expect([keys.length, keys[0], keys.at(-1)]).toEqual([2000, 'waiting', '2999']);
});
