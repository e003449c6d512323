/** Reads a MONP datagram without knowing its profile, and notes how it was spelt. */
import { decode, describeDecodeError } from '../../../libs/monp/decode.js';
import type { IeiSpelling } from '../../../libs/monp/encode.js';
import { type Cursor, skipUnknown } from '../../../libs/monp/formats.js';
import { LAYOUTS } from '../../../libs/monp/layouts.js';
import type { Message, Profile } from '../../../libs/monp/messages.js';
import type { Table } from '../../../libs/monp/table.js';

export type Fit = Profile | 'both';

interface Spelling {
  /** `decides` marks an IE that the relay's `ieis` key changes. */
  ieis: { field: string; iei: number; spelling: IeiSpelling; decides: boolean }[];
  /** Where the first IE that the profile does not know begins. */
  unknownAt?: number;
}

export interface Reading extends Spelling {
  message: Message;
  fit: Fit;
}

/** The reading, or else why there is none. */
export function readMonp(bytes: Buffer): Reading | string {
  const [standard, draft] = [readAs(bytes, 'standard'), readAs(bytes, 'rel13-draft')];
  if (typeof draft === 'string') {
    if (typeof standard !== 'string' || standard === draft) return standard;
    return `as standard, ${standard}; as rel13-draft, ${draft}`;
  }
  // Any octets at all make an MCData carrier, which has the code of the draft's PRIORITY ENDED.
  if (typeof standard === 'string' || standard.message.type === 'MCDATA_MESSAGE_CARRIER') return draft;
  if (standard.unknownAt === draft.unknownAt) return { ...standard, fit: 'both' };
  return (standard.unknownAt ?? bytes.length) > (draft.unknownAt ?? bytes.length) ? standard : draft;
}

function readAs(bytes: Buffer, profile: Profile): Reading | string {
  const decoded = decode(bytes, profile);
  if (!decoded.ok) return describeDecodeError(decoded.error);
  return { message: decoded.message, fit: profile, ...spellingOf({ bytes, offset: 0 }, LAYOUTS[profile]) };
}

function spellingOf(cursor: Cursor, table: Table): Spelling {
  const found: Spelling = { ieis: [] };
  const layout = table.byCode.get(cursor.bytes.readUInt8(cursor.offset++));
  if (!layout) return found;
  if (layout.carries) return spellingOf(cursor, layout.carries);
  for (const { format, tag } of layout.fields) if (!tag) format.read(cursor);
  while (cursor.offset < cursor.bytes.length) {
    const iei = cursor.bytes.readUInt8(cursor.offset++);
    const { name: field = '', format, tag } = layout.byIei.get(iei) ?? {};
    if (!format) {
      found.unknownAt ??= cursor.offset - 1;
      skipUnknown(cursor, iei);
      continue;
    }
    format.read(cursor);
    if (tag?.alias === undefined || found.ieis.some((earlier) => earlier.field === field)) continue;
    found.ieis.push({ field, iei, spelling: iei === tag.iei ? 'hex' : 'decimal', decides: tag.sendsAlias ?? false });
  }
  return found;
}

/** The profile that most of the telling messages fit. Undefined if none told. */
export function profileOf({ values }: { values: Fit[] }): Profile | undefined {
  return values.find((fit) => fit !== 'both');
}
