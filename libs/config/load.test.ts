import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, describe, expect, test } from 'vitest';
import { z } from 'zod';
import { readConfigFile, resolveConfig } from './load.js';
import { ConfigError } from './user-file.js';
import { duration, hostPort, logLevel } from './values.js';

const directory = mkdtempSync(join(tmpdir(), 'monp-config-'));
const file = join(directory, 'a.yaml');
afterAll(() => rmSync(directory, { recursive: true }));

const group = z.strictObject({
  id: z.string(),
  name: z.string().optional(),
  address: z.ipv4().optional(),
  profile: z.enum(['standard', 'rel13-draft']).default('standard'),
});

const SCHEMA = z.strictObject({
  redis: z.string().optional(),
  dataDir: z.string().min(1).default('./data'),
  logLevel,
  userId: z.string(),
  port: z.int().min(1).max(65_535).default(8809),
  http: hostPort.optional(),
  httpToken: z.string().min(16).optional(),
  join: z.boolean().default(true),
  timers: z.partialRecord(z.enum(['TFP4', 'TFG1']), duration).default({}),
  limits: z.strictObject({ maxCalls: z.int().default(8) }).prefault({}),
  labels: z.record(z.string(), z.string()).optional(),
  tls: z.union([z.boolean(), z.strictObject({ certFile: z.string() })]).optional(),
  groups: z.array(group).default([]),
});

const USER = 'userId: sip:a@example.org\n';

function load(text: string, schema: z.ZodType = SCHEMA) {
  writeFileSync(file, text);
  return resolveConfig(readConfigFile(file), schema, 'MONP_RELAY_', {});
}

function mistakes(...args: Parameters<typeof load>) {
  try {
    load(...args);
    return [];
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    return error.message.replaceAll(`${directory}/`, '').split('\n');
  }
}

describe('reading', () => {
  test('keys, choices and units match in any letter case', () => {
    const text =
      'UserID: a\nTIMERS: { tfp4: 30 S }\nlimits: { MAXCALLS: 2 }\ngroups: [{ ID: g, Profile: Rel13-Draft }]';
    expect(load(text)).toMatchObject({
      userId: 'a',
      timers: { TFP4: 30_000 },
      limits: { maxCalls: 2 },
      groups: [{ id: 'g', profile: 'rel13-draft' }],
    });
  });

  test.each(['112', '007', '1.50', '1e3', '0x1F', 'true', 'no', '12345678901234567890'])(
    '%s is taken as typed where text is expected',
    (text) => {
      expect(load(`userId: ${text}\nlabels: { ${text}: ${text} }`)).toMatchObject({
        userId: text,
        labels: { [text]: text },
      });
    },
  );

  test('a quoted number and a yes or no are understood where they are expected', () => {
    expect(load(`${USER}port: "9000"\njoin: No`)).toMatchObject({ port: 9000, join: false });
  });

  test('an empty value counts as absent', () => {
    expect(load(`${USER}redis:\nport: ~\ndataDir: ""\ntimers:\n  TFP4:\nlimits:\ngroups:`)).toEqual(load(USER));
  });

  test('a no-break space is a space', () => {
    expect(load('userId:\u00a0a\u00a0# us\nlimits:\n\u00a0\u00a0maxCalls: 2')).toMatchObject({
      userId: 'a',
      limits: { maxCalls: 2 },
    });
  });

  test('aliases and merges are followed, and a map overrides what it merges', () => {
    const text = `${USER}groups:\n  - &first { id: a, profile: rel13-draft }\n  - { <<: *first, id: b }`;
    expect(load(text)).toMatchObject({ groups: [{ id: 'a' }, { id: 'b', profile: 'rel13-draft' }] });
  });

  test('a union is read as the option that fits', () => {
    expect(load(`${USER}tls: on`)).toMatchObject({ tls: true });
    expect(load(`${USER}tls: { certfile: 007 }`)).toMatchObject({ tls: { certFile: '007' } });
    expect(load('a: 5', z.object({ a: z.union([z.string(), z.number()]) }))).toEqual({ a: 5 });
  });

  test('the document holds the plain YAML value', () => {
    writeFileSync(file, 'Id: 7\nlist: [a, { b: true }]');
    expect(readConfigFile(file).data).toEqual({ Id: 7, list: ['a', { b: true }] });
  });
});

describe('mistakes', () => {
  test('all are reported at once, in order, with line, key and what was expected', () => {
    const text = [
      'usrId: a',
      'port: 70000',
      'PORT: 1',
      'join: perhaps',
      'timers: { TFP4: 40, TFG2: 1s }',
      'limits: { maxCalls: 1.5, colour: red }',
      'labels: [a]',
      'groups:',
      '  - id: a',
      '    address: 239.255.0',
      '    profile: draft',
      '  - name: b',
      '  -',
    ];
    expect(mistakes(text.join('\n'))).toEqual([
      'a.yaml:1: usrId: unknown key; did you mean userId?',
      'a.yaml:1: userId: expected text, but the key is missing',
      'a.yaml:2: port: expected at most 65535, got "70000"',
      'a.yaml:3: port: expected this key once, got it again (first on line 2)',
      'a.yaml:4: join: expected true or false, got "perhaps"',
      'a.yaml:5: timers.TFG2: unknown key; did you mean TFG1?',
      'a.yaml:5: timers.TFP4: expected a duration with a unit (ms, s, m, h or d), such as 40ms or 30s, got "40"',
      'a.yaml:6: limits.colour: unknown key; expected one of maxCalls',
      'a.yaml:6: limits.maxCalls: expected a whole number, got "1.5"',
      'a.yaml:7: labels: expected keys and values, got a list of 1',
      'a.yaml:10: groups[0].address: expected an IPv4 address, got "239.255.0"',
      'a.yaml:11: groups[0].profile: expected standard or rel13-draft, got "draft"',
      'a.yaml:12: groups[1].id: expected text, but the key is missing',
      'a.yaml:13: groups[2]: expected keys and values, got nothing',
    ]);
  });

  test.each([
    ['data_dir', 'dataDir'],
    ['prot', 'port'],
    ['group', 'groups'],
  ])('%s is a near miss of %s', (typed, key) => {
    expect(mistakes(`${USER}${typed}: 1`)).toEqual([`a.yaml:2: ${typed}: unknown key; did you mean ${key}?`]);
  });

  test('keys that every object has are unknown like any other', () => {
    expect(mistakes(`${USER}__proto__: { port: 1 }\nconstructor: 1`)).toEqual([
      expect.stringContaining('a.yaml:2: __proto__: unknown key'),
      expect.stringContaining('a.yaml:3: constructor: unknown key'),
    ]);
  });

  test('a union reports the option that was meant, or else lists them all', () => {
    expect(mistakes(`${USER}tls:\n  certFile: [a]`)).toEqual([
      'a.yaml:3: tls.certFile: expected text, got a list of 1',
    ]);
    expect(mistakes(`${USER}tls: 3`)).toEqual(['a.yaml:2: tls: expected true or false or keys and values, got "3"']);
  });

  test('a tagged union follows its tag', () => {
    const sink = z.discriminatedUnion('kind', [
      z.strictObject({ kind: z.literal('file'), path: z.string() }),
      z.strictObject({ kind: z.literal('udp'), port: z.int() }),
    ]);
    expect(load('Kind: UDP\nPort: "1"', sink)).toEqual({ kind: 'udp', port: 1 });
    expect(mistakes('kind: udp\npath: a', sink)).toEqual([
      'a.yaml:1: port: expected a number, but the key is missing',
      'a.yaml:2: path: unknown key; expected one of kind, port',
    ]);
    expect(mistakes('kind: tcp\nport: 1', sink)).toEqual(['a.yaml:1: kind: expected file or udp, got "tcp"']);
  });

  test("a schema's own findings get their line, even beside an unknown key", () => {
    const text = `${USER}groups:\n  - id: a\n  - name: b\n    ID: a\nprot: 1`;
    const issue = (message: string) => ({ code: 'custom' as const, path: ['groups', 1, 'id'], message });
    const refined = SCHEMA.superRefine((_, context) => context.addIssue(issue('expected a new ID')));
    const transformed = SCHEMA.transform((_, context) => context.addIssue(issue('already used above')));
    expect(mistakes(text, refined)[0]).toBe('a.yaml:5: groups[1].id: expected a new ID, got "a"');
    expect(mistakes(text, transformed)[0]).toBe('a.yaml:5: groups[1].id: already used above');
  });

  test.each([
    ['', ':1: expected lines of "key: value", got an empty file'],
    ['# only a comment\n', ':1: expected lines of "key: value", got an empty file'],
    ['- a', ':1: expected lines of "key: value", got a list'],
    ['a:\n\tb: 1', ':2: not valid YAML: indent with spaces, not tabs'],
    ['a: 1\nb:2\nc: 3', ':2: not valid YAML: write "key: value"'],
    ['a: 1\nhttp: [::1]:80', ':2: not valid YAML: check the indentation, and put quotes'],
    ['a: 1\nb: "open\n', ':2: not valid YAML: a closing quote'],
    ['a: "C:\\data"', ':1: not valid YAML: a backslash'],
    ['a: 1\n---\nb: 2', ':2: not valid YAML: a second document'],
    ['```yaml\na: 1\n```', ':1: not valid YAML: remove this Markdown code fence'],
    ['a: &a [*a]', ':1: not valid YAML: more than 100000 values or 32 levels'],
  ])('%j is refused with its cause', (text, message) => {
    expect(mistakes(text)[0]).toContain(`a.yaml${message}`);
  });

  test('aliases cannot multiply without end', () => {
    const levels = Array.from({ length: 12 }, (_, n) => `k${n + 1}: &a${n + 1} [${`*a${n}, `.repeat(9)}]`);
    expect(mistakes(['k0: &a0 x', ...levels].join('\n'))).toEqual([expect.stringContaining('more than 100000 values')]);
  });

  test('a missing file is a configuration mistake', () => {
    expect(() => readConfigFile(join(directory, 'absent.yaml'))).toThrow(
      expect.objectContaining({ code: 'INVALID_CONFIG', message: `${directory}/absent.yaml: there is no such file` }),
    );
  });

  test('each stays on one printable line, and their number is limited', () => {
    expect(mistakes(`${USER}port: "1\\n\\e[2J"`)).toEqual(['a.yaml:2: port: expected a number, got "1\\n\\u001b[2J"']);
    expect(mistakes(`${USER}groups: [${'1,'.repeat(150)}]`).slice(100)).toEqual(['and 50 more']);
  });

  test('no text makes the loader fail with anything but a located mistake', () => {
    const piece = fc.constantFrom(
      ...'\n|\n  |: |- |[|]|{|}|,|"|&a |*a|<<|!|? |#|1|groups|id|tls|timers|userId'.split('|'),
    );
    const located = (pieces: string[]) => mistakes(pieces.join('')).every((line) => /^a\.yaml:[1-9]\d*: /.test(line));
    expect(
      fc.check(fc.property(fc.array(piece, { maxLength: 20, size: 'max' }), located), { seed: 1, numRuns: 1000 }),
    ).toMatchObject({ failed: false });
  });
});

describe('secrets', () => {
  test.each([
    'http: https://user:a@hunter2@host',
    'http: https://user:hunter2 #@host',
    'http: user:hunter2//@host',
    'http: sip:user:hunter2@host',
    'http: https://host/?token=hunter2',
    'httpToken: hunter2',
    'httpToken: *hunter2',
    'httpToken: !hunter2',
    'httpToken: |hunter2',
    'httpToken: "a" hunter2',
    'httpToken: [hunter2]',
    'password: hunter2',
    'limits: { apiKey:hunter2 }',
  ])('the mistake in %s is reported without the secret', (line) => {
    const report = mistakes(USER + line).join();
    expect(report).toContain('a.yaml:2: ');
    expect(report).not.toContain('hunter2');
  });

  test("a schema's own message cannot quote one either", () => {
    const quoting = z.string().superRefine((text, context) => context.addIssue(`${text} will not do`));
    expect(mistakes('password: l\nurl: amqp://u:hunter2@h', z.object({ password: quoting, url: quoting }))).toEqual([
      'a.yaml:1: password: *** will not do',
      'a.yaml:2: url: amqp://***@h will not do',
    ]);
  });

  test('a SIP URI is not taken for a password', () => {
    expect(mistakes(`${USER}port: sip:a@example.org`)[0]).toContain('got "sip:a@example.org"');
  });
});
