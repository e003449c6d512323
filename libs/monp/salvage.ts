/** Reads what it can of a message that Annex I would discard, for a receiver that must not miss a call for help. */
import { type Cursor, Fault, skipUnknown } from './formats.js';
import { LAYOUTS, type Layout, type Table } from './layouts.js';
import type { GroupCallAnnouncement, GroupEmergencyAlert, PrivateCallSetupRequest, Profile } from './messages.js';

type Fields = Omit<GroupEmergencyAlert, 'type'> &
  Omit<GroupCallAnnouncement, 'type'> &
  Omit<PrivateCallSetupRequest, 'type'>;

/** A message, out of its carrier, less every field that is empty, reserved or missing. */
export type Fragment = { type: Layout['type'] } & Partial<Fields>;

/** Undefined if not even the type can be read. */
export function salvage(bytes: Buffer, profile: Profile): Fragment | undefined {
  return readFragment({ bytes, offset: 0 }, LAYOUTS[profile]);
}

function readFragment(cursor: Cursor, table: Table): Fragment | undefined {
  const layout = table.byCode.get(cursor.bytes[cursor.offset++] ?? -1);
  if (!layout) return undefined;
  if (layout.carries) return readFragment(cursor, layout.carries);
  const values: Record<string, unknown> = {};
  const read = ({ name, format }: Layout['fields'][number]): void => {
    const value = format.read(cursor);
    if (!(value instanceof Fault)) values[name] ??= value;
  };
  for (const field of layout.fields) if (!field.tag) read(field);
  while (cursor.offset < cursor.bytes.length) {
    const iei = cursor.bytes.readUInt8(cursor.offset++);
    const field = layout.byIei.get(iei);
    if (field) read(field);
    else skipUnknown(cursor, iei);
  }
  return { type: layout.type, ...values };
}
