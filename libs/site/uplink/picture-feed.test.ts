import { expect, test } from 'vitest';
import { Radio } from '../../api/monp/gateway/v1/picture.js';
import { PictureFeed } from './picture-feed.js';

const NOBODY = new Set<string>();

function start(userIds: string[]) {
  const feed = new PictureFeed(new Map(), new Map());
  const put = (userId: string, latitude: number, canWait = true) => {
    const value = Radio.create({ userId, position: { latitude } });
    feed.put(userId, { notice: { entry: { $case: 'radio', value }, removed: false }, version: 0 }, canWait);
  };
  for (const userId of userIds) put(userId, 1);
  const take = () =>
    feed
      .takeChanges(Infinity)
      .changes.map(({ notice }) => notice.entry.value)
      .map(({ userId, position }) => userId + position.latitude);
  return { feed, put, take };
}

test('positions wait for their turn, and a newer one takes the place of one that waits', () => {
  const { feed, put, take } = start(['a', 'b', 'c']);
  put('a', 2);
  expect(take()).toEqual([]);
  for (const _ of [1, 2]) feed.admitWaiting(1, NOBODY);
  expect(take()).toEqual(['a2']);
  put('a', 3);
  feed.admitWaiting(1000, NOBODY);
  expect([take(), feed.hasWaiting]).toEqual([['b1', 'c1', 'a3'], false]);
});

test('a user in emergency and a change that cannot wait go ahead, and nothing older follows them', () => {
  const { feed, put, take } = start(['a', 'b', 'c']);
  put('b', 2, false);
  put('b', 3);
  feed.admitWaiting(1, new Set(['c']));
  expect(take()).toEqual(['b3', 'c1']);
  feed.admitWaiting(1000, NOBODY);
  expect(take()).toEqual(['a1']);
});
