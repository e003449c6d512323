/** The layout of every off-network MCData message: TS 24.282 clause 15. */
import { type Cursor, EMPTY, enumerated, Fault, type Format, fixed, opaque, text, unsigned } from '../monp/formats.js';
import { type Field, field, optional, rowsOf, type Tag, table } from '../monp/table.js';
import type { McdataMessage } from './messages.js';
import { payload } from './payloads.js';

const row = rowsOf<McdataMessage>();

const sixteenOctets = fixed(16);

export function isUuid(value: unknown): value is string {
  return typeof value === 'string' && /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i.test(value);
}

export function uuidOf(hex: string): string {
  return hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

/** V: the 16 octets of a UUID. */
const uuid: Format<string> = {
  accepts: 'a UUID',
  read(cursor: Cursor): string | Fault {
    const hex = sixteenOctets.read(cursor);
    return hex instanceof Fault ? hex : uuidOf(hex);
  },
  write: (value: unknown): Buffer | undefined =>
    isUuid(value) ? sixteenOctets.write(value.replaceAll('-', '')) : undefined,
};

/** An LV-E that may be left out before the tagged IEs. No IEI is as low as the first octet of a likely length. */
const textIfUntagged: Format<string> = {
  ...text,
  read: (cursor: Cursor): string | Fault => ((cursor.bytes[cursor.offset] ?? 0) < 0x10 ? text.read(cursor) : EMPTY),
};

/** Where implementations may differ, the other form is accepted too. */
function tolerated<Name, Value>(base: Field<Name, Value>, tag?: Tag): Field<Name, Value> {
  return { ...optional(base, tag), receiveOnly: true };
}

// Clause 15.2: the information elements.

const dateAndTime = field('dateAndTime', unsigned(5));
const numberOfPayloads = field('numberOfPayloads', unsigned(1));
const conversationId = field('conversationId', uuid);
const messageId = field('messageId', uuid);
const senderId = field('senderId', text);
const groupId = field('groupId', text);
const originatingUserId = field('originatingUserId', text);
const sendingUserId = field('sendingUserId', text);
const disposition = field(
  'disposition',
  enumerated({ 1: 'UNDELIVERED', 2: 'DELIVERED', 3: 'READ', 4: 'DELIVERED_AND_READ', 5: 'PREVENTED_BY_SYSTEM' }),
);
// With their IEI: 0x81 to 0x83.
const requests = enumerated({ 129: 'DELIVERY', 130: 'READ', 131: 'DELIVERY_AND_READ' });

const inReplyTo = optional(field('inReplyTo', uuid), { iei: 0x21 });
const applicationId = optional(field('applicationId', unsigned(1)), { iei: 0x22 });
const dispositionRequest = optional(field('dispositionRequest', requests), { iei: 0x80, isHalfOctet: true });
const securityParameters = optional(field('securityParametersHex', fixed(31)), { iei: 0x23 });
const securityParametersWithLength = tolerated(field('securityParametersHex', opaque), { iei: 0x7a });
const payloads = { ...field('payloads', payload), tag: { iei: 0x78 }, repeats: true } as const;
const taggedGroupId = optional(groupId, { iei: 0x7b });
const recipientId = optional(field('recipientId', text), { iei: 0x7c });
const extendedApplicationId = optional(field('extendedApplicationIdHex', opaque), { iei: 0x7d });
const userLocation = optional(field('userLocationHex', opaque), { iei: 0x7e });
const organizationName = optional(field('organizationName', text), { iei: 0x7f });

const reporter = optional(field('senderId', textIfUntagged));
const taggedReporter = tolerated(senderId, { iei: 0x51 });
// As in MCPTT's alert.
const untaggedOrganizationName = tolerated(field('organizationName', textIfUntagged));
const mcpttUserLocation = tolerated(userLocation, { iei: 0x78 });
const canceller = optional(field('sendingUserId', textIfUntagged));

// biome-ignore format: a table
export const LAYOUTS = table([
  row( 7, 'SDS_OFF_NETWORK_MESSAGE',          [dateAndTime, numberOfPayloads, conversationId, messageId, senderId,
                                               inReplyTo, applicationId, dispositionRequest, securityParameters,
                                               securityParametersWithLength, taggedGroupId, recipientId, payloads,
                                               extendedApplicationId, userLocation]),
  row( 8, 'SDS_OFF_NETWORK_NOTIFICATION',     [disposition, dateAndTime, conversationId, messageId, reporter,
                                               taggedReporter, applicationId, extendedApplicationId]),
  row(17, 'GROUP_EMERGENCY_ALERT',            [groupId, originatingUserId, untaggedOrganizationName, organizationName,
                                               userLocation, mcpttUserLocation]),
  row(18, 'GROUP_EMERGENCY_ALERT_ACK',        [groupId, originatingUserId, sendingUserId]),
  row(19, 'GROUP_EMERGENCY_ALERT_CANCEL',     [groupId, originatingUserId, canceller]),
  row(20, 'GROUP_EMERGENCY_ALERT_CANCEL_ACK', [groupId, originatingUserId, sendingUserId]),
]);
