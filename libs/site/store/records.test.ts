import { expect, test } from 'vitest';
import { deserialise, FORMAT_VERSION, NewerFormatError, serialise } from './records.js';

const EPOCH = { id: 'a', ordinal: 1, last: 7 };

test('a record carries its format version and reads back without it', () => {
  expect(JSON.parse(serialise(EPOCH)).v).toBe(FORMAT_VERSION);
  expect(deserialise(serialise(EPOCH))).toEqual(EPOCH);
});

test('a newer format is refused', () => {
  expect(() => deserialise(JSON.stringify({ ...EPOCH, v: FORMAT_VERSION + 1 }))).toThrow(NewerFormatError);
});

test.each(['', '{"v":1', 'null', '7', '{"v":"1"}'])('%j is not a record', (text) => {
  expect(deserialise(text)).toBeUndefined();
});
