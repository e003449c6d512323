import { expect, test } from 'vitest';
import { StreamParser } from './server-sent-events.js';

const STREAM = 'id: 1-0\ndata: {"a":"x\u2028data: y"}\n\n: a comment\n\nid: 1-0\nevent: checkpoint\ndata: {}\n\n';

test('a stream gives the same items wherever it is cut', () => {
  for (let cut = 0; cut <= STREAM.length; cut++) {
    const parser = new StreamParser();
    expect([...parser.push(STREAM.slice(0, cut)), ...parser.push(STREAM.slice(cut))]).toEqual([
      { name: '', data: '{"a":"x\u2028data: y"}' },
      { name: 'checkpoint', data: '{}' },
    ]);
  }
});
