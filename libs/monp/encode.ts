/** Messages to bytes. Strict where the decoder is tolerant: table order, no repeats, no reserved values. */

import { LAYOUTS } from './layouts.js';
import type { Message, Profile } from './messages.js';
import type { Table, Tag } from './table.js';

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
  return encodeBy(LAYOUTS[profile], `the ${profile} profile`, message, ieis);
}

interface Typed {
  type: string;
  inner?: Typed;
}

export function encodeBy(table: Table, tableName: string, message: Typed, ieis: IeiSpelling = 'hex'): Buffer {
  const refusal = (code: EncodeError['code'], field: string, cause: string): EncodeError =>
    new EncodeError(code, field, `cannot encode ${message.type} in ${tableName}: ${field} ${cause}`);

  const layout = table.byType.get(message.type);
  if (!layout) throw refusal('unsupported-type', 'type', 'has no code there');

  const values: Record<string, unknown> = { ...message };
  const parts: Buffer[] = [Buffer.of(layout.code)];
  for (const { name, format, optional, tag, repeats, receiveOnly } of layout.fields) {
    const value = values[name];
    if (receiveOnly || (value === undefined && optional)) continue;
    if (value === undefined) throw refusal('missing-field', name, 'is missing');
    for (const item of repeats ? [value].flat() : [value]) {
      const octets = format.write(item);
      if (!octets) throw refusal('invalid-field', name, `must be ${format.accepts}`);
      if (tag && !tag.isHalfOctet) parts.push(Buffer.of(spell(tag, ieis)));
      parts.push(octets);
    }
  }
  if (layout.carries) {
    if (!message.inner) throw refusal('missing-field', 'inner', 'is missing');
    parts.push(encodeBy(layout.carries, layout.type, message.inner, ieis));
  }
  return Buffer.concat(parts);
}

function spell({ iei, alias = iei, sendsAlias }: Tag, ieis: IeiSpelling): number {
  return ieis === 'decimal' && sendsAlias ? alias : iei;
}
