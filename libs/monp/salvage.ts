/** Reads what it can of a message that Annex I would discard, for a receiver that must not miss a call for help. */
import { enterTagged } from './decode.js';
import { type Cursor, Fault } from './formats.js';
import { LAYOUTS } from './layouts.js';
import type { GroupCallAnnouncement, GroupEmergencyAlert, PrivateCallSetupRequest, Profile } from './messages.js';
import type { Field, Table } from './table.js';

type Fields = Omit<GroupEmergencyAlert, 'type'> &
  Omit<GroupCallAnnouncement, 'type'> &
  Omit<PrivateCallSetupRequest, 'type'>;

/** A message, out of its carrier, less every field that is empty, reserved or missing. */
export type Fragment = { type: string } & Partial<Fields>;

/** Undefined if not even the type can be read. */
export function salvage(bytes: Buffer, profile: Profile): Fragment | undefined {
  return readFragment({ bytes, offset: 0 }, LAYOUTS[profile]);
}

export function readFragment(cursor: Cursor, table: Table): Fragment | undefined {
  const layout = table.byCode.get(cursor.bytes[cursor.offset++] ?? -1);
  if (!layout) return undefined;
  if (layout.carries) return readFragment(cursor, layout.carries);
  const values: Record<string, unknown> = {};
  const read = ({ name, format, repeats }: Field): void => {
    const [value, earlier] = [format.read(cursor), values[name]];
    if (value instanceof Fault) return;
    if (Array.isArray(earlier)) earlier.push(value);
    else values[name] ??= repeats ? [value] : value;
  };
  for (const field of layout.fields) if (!field.tag) read(field);
  while (cursor.offset < cursor.bytes.length) {
    const field = enterTagged(cursor, layout);
    if (field) read(field);
  }
  return { type: layout.type, ...values };
}
