import fc from 'fast-check';
import pino from 'pino';
import { expect, test } from 'vitest';
import { terminalFormat } from './terminal.js';

const format = terminalFormat(false);

function shown(write: (log: pino.Logger) => void) {
  let text = '';
  const options = { name: 'relay', formatters: { level: (level: string) => ({ level }) } };
  write(pino(options, { write: (line) => (text += format(line)) }));
  return text;
}

test('a record is one readable line', () => {
  expect(shown((log) => log.warn({ group: 'Fire 1' }, 'Call started'))).toMatch(
    /^\[\d\d:\d\d:\d\d\.\d{3}\] WARN \(relay\): Call started \{"group":"Fire 1"\}\n$/,
  );
});

test('no text in a message, key, field or error starts a line or drives the terminal', () => {
  const piece = fc.constantFrom(
    'a',
    '\n',
    '\r',
    '\\',
    '\\n',
    '"',
    '\x1b[2J',
    '\x9b',
    '\u202e',
    '\u2028',
    '%s',
    '{msg}',
  );
  fc.assert(
    fc.property(fc.string({ unit: piece }), (text) => {
      const fields = { name: text, [text]: [{ [text]: text }], stack: text, error: text, err: new Error(text) };
      expect(shown((log) => log.warn(fields, text))).toMatch(/^[ -~]+\n$/);
    }),
    { seed: 1, numRuns: 300 },
  );
});

test("an error shows its stack, to which the error's message can add no frame", () => {
  const err = new Error('bad\n    at forged', { cause: new Error('worse\n    at forged too') });
  const [first, ...frames] = shown((log) => log.error({ err }, 'Failed'))
    .trimEnd()
    .split('\n');
  expect(first).toContain(String.raw`"message":"bad\n    at forged`);
  expect(frames[0]).toMatch(/^ {4}at .*terminal\.test\.ts/);
  expect(frames.join()).not.toContain('forged');
});
