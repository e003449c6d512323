import { expect, test } from 'vitest';
import { printable } from './printable.js';

test('controls, separators, bidi controls and broken surrogates are spelled out', () => {
  expect(printable('a\n\r\t\0\x1b[2J\x7f\x85\x9b\u2028\u202e\u2066\u200f\u061c\ud800')).toBe(
    String.raw`a\n\r\t\u0000\u001b[2J\u007f\u0085\u009b\u2028\u202e\u2066\u200f\u061c\ud800`,
  );
});

test('text in any script is left alone', () => {
  const text = 'Côte 消防 إطفاء 👩‍🚒 C:\\data';
  expect(printable(text)).toBe(text);
});
