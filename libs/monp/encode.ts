/** Messages to bytes. Strict where the decoder is tolerant: table order, no repeats, no reserved values. */

import { type AnyMessage, LAYOUTS, type Table, type Tag } from './layouts.js';
import type { Message, Profile } from './messages.js';

/** `decimal` sends Confirm mode indication and Probe response as 0x50 and 0x51, for equipment that misreads 80 and 81. */
export const IEI_SPELLINGS = ['hex', 'decimal'] as const;
export type IeiSpelling = (typeof IEI_SPELLINGS)[number];

export class EncodeError extends Error {
  override readonly name = 'EncodeError';

  constructor(
    readonly code: 'unsupported-type' | 'missing-field' | 'invalid-field',
    readonly field: string,
    message: string,
  ) {
    super(message);
  }
}

/** Builds one UDP payload, or throws an `EncodeError`. A field that the profile's layout lacks is left out. */
export function encode(message: Message, profile: Profile, ieis: IeiSpelling = 'hex'): Buffer {
  return writeMessage(message, LAYOUTS[profile], `the ${profile} profile`, ieis);
}

function writeMessage(message: AnyMessage, table: Table, tableName: string, ieis: IeiSpelling): Buffer {
  const refusal = (code: EncodeError['code'], field: string, cause: string): EncodeError =>
    new EncodeError(code, field, `cannot encode ${message.type} in ${tableName}: ${field} ${cause}`);

  const layout = table.byType.get(message.type);
  if (!layout) throw refusal('unsupported-type', 'type', 'has no code there');

  const values: Record<string, unknown> = { ...message };
  const parts: Buffer[] = [Buffer.of(layout.code)];
  for (const { name, format, optional, tag } of layout.fields) {
    if (values[name] === undefined) {
      if (optional) continue;
      throw refusal('missing-field', name, 'is missing');
    }
    const octets = format.write(values[name]);
    if (!octets) throw refusal('invalid-field', name, `must be ${format.accepts}`);
    if (tag) parts.push(Buffer.of(spell(tag, ieis)));
    parts.push(octets);
  }
  if (layout.carries) {
    if (!('inner' in message && message.inner)) throw refusal('missing-field', 'inner', 'is missing');
    parts.push(writeMessage(message.inner, layout.carries, layout.type, ieis));
  }
  return Buffer.concat(parts);
}

function spell({ iei, alias = iei, sendsAlias }: Tag, ieis: IeiSpelling): number {
  return ieis === 'decimal' && sendsAlias ? alias : iei;
}
