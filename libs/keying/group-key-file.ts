/** The file of one group's keys: YAML, or the XML in which a group server issues them (TS 24.481 7.7). */

import { stringify } from 'yaml';
import { z } from 'zod';
import { readConfigFile } from '../config/load.js';
import { ConfigError, readingFile } from '../config/user-file.js';
import { readXmlFile, type XmlElement } from '../config/xml.js';
import { FORMAT, format, resolveListFile } from '../credentials/list-file.js';
import { printable } from '../logging/printable.js';
import { GMK_IDS, GMK_OCTETS, type GroupKey } from '../mikey/group-key.js';
import { RAND_OCTETS, readIMessage } from '../mikey/message.js';
import { hexOf, quotingNoKey } from './key-text.js';

const MAX_KEYS = 32;
const EXPECTED_MESSAGE = 'expected a whole MIKEY-SAKKE message, in hex or base64';

/** A key in the clear, or the message that delivers one to a member, in base64. */
export type GroupKeyEntry = GroupKey | { mikey: string };

const gmkId = hexOf(4)
  .transform((hex) => Number.parseInt(hex, 16))
  .refine((id) => id < GMK_IDS, 'expected a GMK-ID, whose first digit is 0');

const mikey = z.string().transform((typed, context) => {
  const message = messageIn(typed);
  if (!message) context.addIssue({ code: 'custom', message: EXPECTED_MESSAGE });
  return message ?? z.NEVER;
});

const entry = z
  .strictObject({ id: gmkId, key: hexOf(GMK_OCTETS), rand: hexOf(RAND_OCTETS), mikey })
  .partial()
  .transform(({ mikey, ...clear }, context): GroupKeyEntry => {
    const { id, key, rand } = clear;
    if (mikey !== undefined && Object.keys(clear).length === 0) return { mikey };
    if (mikey === undefined && id !== undefined && key !== undefined && rand !== undefined) return { id, key, rand };
    const missing = (['id', 'key', 'rand'] as const).filter((name) => clear[name] === undefined);
    const message = mikey === undefined ? `add ${missing.join(' and ')}` : 'remove id, key and rand';
    context.addIssue({ code: 'custom', message: `a key has either id, key and rand, or mikey alone; ${message}` });
    return z.NEVER;
  });

const groupKeyFile = z
  .strictObject({ format, keys: z.array(entry).min(1).max(MAX_KEYS) })
  .superRefine(({ keys }, context) => {
    const ids = keys.map((each) => ('id' in each ? each.id : undefined));
    for (const [index, id] of ids.entries()) {
      if (id === undefined || ids.indexOf(id) === index) continue;
      context.addIssue({ code: 'custom', path: ['keys', index, 'id'], message: 'this GMK-ID is listed twice' });
    }
  });

/** Throws a ConfigError, which quotes no key. */
export function readGroupKeyFile(file: string): GroupKeyEntry[] {
  return quotingNoKey(file, () =>
    /\.xml$/i.test(file) ? readTransportPayloads(file) : resolveListFile(readConfigFile(file), groupKeyFile).keys,
  );
}

export function formatGroupKeyFile(entries: GroupKeyEntry[]): string {
  const keys = entries.map((each) => ('id' in each ? { ...each, id: formatGmkId(each.id) } : each));
  return stringify(
    { format: FORMAT, keys },
    { lineWidth: 0, defaultStringType: 'QUOTE_DOUBLE', defaultKeyType: 'PLAIN' },
  );
}

export function formatGmkId(id: number): string {
  return id.toString(16).padStart(8, '0');
}

function readTransportPayloads(file: string): GroupKeyEntry[] {
  const refuse = (line: number | undefined, mistake: string): never => {
    throw new ConfigError(printable(`${file}${line ? `:${line}` : ''}: ${mistake}`));
  };
  const root = readingFile(() => readXmlFile(file));
  if ('mistake' in root) return refuse(root.line, root.mistake);
  const payloads = named(root, 'GMK-GKTPs').flatMap((list) => named(list, 'GKTP'));
  if (payloads.length === 0 || payloads.length > MAX_KEYS) {
    refuse(undefined, `expected 1 to ${MAX_KEYS} GKTP elements under GMK-GKTPs, got ${payloads.length}`);
  }
  return payloads.map(({ line, text }) => ({ mikey: messageIn(text) ?? refuse(line, `GKTP: ${EXPECTED_MESSAGE}`) }));
}

function named(element: XmlElement, name: string): XmlElement[] {
  return element.name === name ? [element] : element.children.flatMap((child) => named(child, name));
}

/** In base64. */
function messageIn(typed: string): string | undefined {
  const text = typed.replace(/^\s*0x|[\s:]/gi, '');
  const bytes = Buffer.from(text, /^[\da-f]*$/i.test(text) ? 'hex' : 'base64');
  return readIMessage(bytes) && bytes.toString('base64');
}
