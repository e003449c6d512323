import { expect, test } from 'vitest';
import { FairQueue } from './fair-queue.js';

/** A job is named by its source, with a `!` if it is urgent. */
function queueOf(capacity: number) {
  const queue = new FairQueue<string>(capacity);
  return {
    add: (jobs: string) => jobs.split(' ').flatMap((job) => queue.add(job, job[0], job.includes('!')) ?? []),
    take: (count: number) => Array.from({ length: count }, () => queue.take()).join(' '),
  };
}

test('an urgent job goes before the routine ones of any number of sources, and takes the place of the last', () => {
  const { add, take } = queueOf(3);
  expect(add('a b c d e!')).toEqual(['d', 'c']);
  expect(take(3)).toBe('e! a b');
});

test("a flood of urgent jobs loses its own places, and delays another source's job by one turn", () => {
  const { add, take } = queueOf(4);
  expect(add('a! a! a! a! a! b c!')).toEqual(['a!', 'a!', 'a!']);
  expect(take(4)).toBe('a! c! b a!');
});

test('a source that sends one urgent job after each that is served starves nobody', () => {
  const { add, take } = queueOf(4);
  add('a! b');
  expect(take(1)).toBe('a!');
  add('a!');
  expect(take(2)).toBe('b a!');
});
