/** The layout of every message: TS 24.379 clause 15, its Release 13 drafts, and TS 24.281 clause 17 for MCVideo. */

import { enclosed, enumerated, flag, opaque, remainder, text, unsigned, videoSource } from './formats.js';
import type { Message, Profile, VideoPushMessage } from './messages.js';
import { field, type Layout, optional, rowsOf, type Table, table } from './table.js';

/** A message that has a type octet: a whole datagram, or the content of the MCVideo carrier. */
type AnyMessage = Message | VideoPushMessage;
type MessageType = AnyMessage['type'];

const row = rowsOf<AnyMessage>();

// TS 24.379 clause 15.2: the information elements.

const callId = field('callId', unsigned(2)); // 15.2.3
const refreshInterval = field('refreshInterval', unsigned(2)); // 15.2.4
const callStartTime = field('callStartTime', unsigned(5)); // 15.2.14
const lastCallTypeChangeTime = field('lastCallTypeChangeTime', unsigned(5)); // 15.2.15
const groupId = field('groupId', text); // 15.2.5
const originatingUserId = field('originatingUserId', text); // 15.2.10, as are the next four
const lastUserToChangeCallType = field('lastUserToChangeCallType', text);
const sendingUserId = field('sendingUserId', text);
const callerId = field('callerId', text);
const calleeId = field('calleeId', text);
const organizationName = field('organizationName', text);
const sdp = field('sdp', text); // 15.2.6
const commencementMode = field('commencementMode', enumerated({ 0: 'AUTOMATIC', 1: 'MANUAL' })); // 15.2.7
// 15.2.11
const callType = field(
  'callType',
  enumerated({
    1: 'BASIC_GROUP_CALL',
    2: 'BROADCAST_GROUP_CALL',
    3: 'EMERGENCY_GROUP_CALL',
    4: 'IMMINENT_PERIL_GROUP_CALL',
    5: 'PRIVATE_CALL',
    6: 'EMERGENCY_PRIVATE_CALL',
  }),
);
// 15.2.8
const reason = field(
  'reason',
  enumerated({ 0: 'REJECT', 1: 'MEDIA_FAILURE', 2: 'BUSY', 3: 'E2E_SECURITY_CONTEXT_FAILURE', 4: 'FAILED' }),
);
// 15.2.9
const confirmMode = optional(field('confirmMode', flag), { iei: 0x80, alias: 0x50, sendsAlias: true });
// 15.2.16
const probeResponse = optional(field('probeResponse', flag), { iei: 0x81, alias: 0x51, sendsAlias: true });
const userLocation = optional(field('userLocationHex', opaque), { iei: 0x78, alias: 0x4e });

// TS 24.379 clause 15.1: the messages, by the message types of 15.2.2.

// biome-ignore format: a table
const announcement = [
  callId, callType, refreshInterval, callStartTime, lastCallTypeChangeTime, groupId, sdp, originatingUserId,
  lastUserToChangeCallType, confirmMode, probeResponse,
];
const lastChange = [lastCallTypeChangeTime, lastUserToChangeCallType];

// biome-ignore format: a table
const MCPTT = [
  row( 1, 'GROUP_CALL_PROBE',                  [groupId]),                                           // 15.1.2
  row( 2, 'GROUP_CALL_ANNOUNCEMENT',           announcement),                                        // 15.1.3
  row( 3, 'GROUP_CALL_ACCEPT',                 [callId, callType, groupId, sendingUserId]),          // 15.1.4
  row( 4, 'GROUP_CALL_EMERGENCY_END',          [callId, ...lastChange, groupId, originatingUserId]), // 15.1.15
  row( 5, 'GROUP_CALL_IMMINENT_PERIL_END',     [callId, ...lastChange, groupId, originatingUserId]), // 15.1.14
  row( 6, 'GROUP_CALL_BROADCAST',              [callId, callType, originatingUserId, groupId, sdp]), // 15.1.20
  row( 7, 'GROUP_CALL_BROADCAST_END',          [callId, groupId, originatingUserId]),                // 15.1.21
  row( 8, 'PRIVATE_CALL_SETUP_REQUEST',        [callId, commencementMode, callType, callerId, calleeId, sdp,
                                                userLocation]),                                      // 15.1.5
  row( 9, 'PRIVATE_CALL_RINGING',              [callId, callerId, calleeId]),                        // 15.1.6
  row(10, 'PRIVATE_CALL_ACCEPT',               [callId, callerId, calleeId, sdp]),                   // 15.1.7
  row(11, 'PRIVATE_CALL_REJECT',               [callId, reason, callerId, calleeId]),                // 15.1.8
  row(12, 'PRIVATE_CALL_RELEASE',              [callId, callerId, calleeId]),                        // 15.1.9
  row(13, 'PRIVATE_CALL_RELEASE_ACK',          [callId, callerId, calleeId]),                        // 15.1.10
  row(14, 'PRIVATE_CALL_ACCEPT_ACK',           [callId, callerId, calleeId]),                        // 15.1.11
  row(15, 'PRIVATE_EMERGENCY_CALL_CANCEL',     [callId, callerId, calleeId]),                        // 15.1.12
  row(16, 'PRIVATE_EMERGENCY_CALL_CANCEL_ACK', [callId, callerId, calleeId]),                        // 15.1.13
  row(17, 'GROUP_EMERGENCY_ALERT',             [groupId, originatingUserId, organizationName,
                                                userLocation]),                                      // 15.1.16
  row(18, 'GROUP_EMERGENCY_ALERT_ACK',         [groupId, originatingUserId, sendingUserId]),         // 15.1.17
  row(19, 'GROUP_EMERGENCY_ALERT_CANCEL',      [groupId, originatingUserId, sendingUserId]),         // 15.1.18
  row(20, 'GROUP_EMERGENCY_ALERT_CANCEL_ACK',  [groupId, originatingUserId, sendingUserId]),         // 15.1.19
];

// Where the Release 13 drafts differ: C1-163556 for group calls, and the first private call text.

const priorityId = field('priorityId', unsigned(2)); // 15.2.17
/** Always last: its IEI tells a receiver that does not know it to skip one octet, and it has three. */
const taggedPriorityId = optional(priorityId, { iei: 0x82, alias: 0x52 });
// 10.2.4.n and 10.2.4.m of the first private call text.
const useFloorControl = field('useFloorControl', enumerated({ 0: false, 1: true }));
const untaggedLocation = optional(field('userLocationHex', opaque));
/** The draft names three reasons and gives them no coding, so any other content is a plain rejection. */
const draftReason = field('reason', enclosed(enumerated({ 0: 'REJECT', 1: 'NO_ANSWER', 2: 'BUSY' }), 'REJECT'));

// biome-ignore format: a table
const DRAFT_CHANGES = [
  row( 2, 'GROUP_CALL_ANNOUNCEMENT',       [...announcement, taggedPriorityId]),
  row( 4, 'GROUP_CALL_EMERGENCY_END',      [callId, priorityId, ...lastChange, groupId, originatingUserId]),
  row( 5, 'GROUP_CALL_IMMINENT_PERIL_END', [callId, priorityId, ...lastChange, groupId, originatingUserId]),
  row( 8, 'PRIVATE_CALL_SETUP_REQUEST',    [callId, callerId, calleeId, commencementMode, callType, useFloorControl,
                                            sdp, untaggedLocation]),
  row(10, 'PRIVATE_CALL_ACCEPT',           [callId, callerId, calleeId, useFloorControl, sdp]),
  row(11, 'PRIVATE_CALL_REJECT',           [callId, callerId, calleeId, draftReason]),
  row(21, 'GROUP_CALL_PRIORITY_ENDED',     [callId, callType, lastCallTypeChangeTime, groupId, originatingUserId,
                                            lastUserToChangeCallType, taggedPriorityId]), // 15.1.22
];

// TS 24.281 clause 17: MCVideo renumbers the MCPTT messages, less the private emergency cancel pair, and adds push.

/** The MCPTT messages `first` to `last`, under new codes counted from `from`. */
function renumbered(from: number, first: number, last: number): Layout<MessageType>[] {
  const reused = MCPTT.filter(({ code }) => code >= first && code <= last);
  return reused.map((layout) => ({ ...layout, code: from + layout.code - first }));
}

const requesterId = field('requesterId', text);
const callOriginatorId = field('callOriginatorId', text);
const notifierId = field('notifierId', text);
const notificationRecipientId = field('notificationRecipientId', text);
const recipientUserId = field('recipientUserId', text);
const recipientGroupId = field('recipientGroupId', text);
const result = field('result', enumerated({ 0: 'SUCCESS', 1: 'FAILURE' }));
const videoInformation = optional(field('videoInformation', videoSource), { iei: 0x79 });

// biome-ignore format: a table
const MCVIDEO = [
  ...renumbered(129, 1, 14),
  ...renumbered(143, 17, 20),
  row(147, 'PRIVATE_REMOTE_VIDEO_PUSH_REQUEST', [callId, requesterId, callOriginatorId, recipientUserId,
                                                 videoInformation]),
  row(148, 'GROUP_REMOTE_VIDEO_PUSH_REQUEST',   [callId, requesterId, callOriginatorId, recipientGroupId,
                                                 videoInformation]),
  row(149, 'VIDEO_PUSH_TRYING_RESPONSE',        [callId]),
  row(150, 'NOTIFY_VIDEO_PUSH',                 [callId, result, notifierId, notificationRecipientId,
                                                 optional(recipientUserId, { iei: 0x7a }),
                                                 optional(recipientGroupId, { iei: 0x7b }),
                                                 optional(reason, { iei: 0x20 })]),
];

const CARRIERS = [
  row(21, 'MCDATA_MESSAGE_CARRIER', [field('payloadHex', remainder)]),
  { ...row(22, 'MCVIDEO_MESSAGE_CARRIER', []), carries: table(MCVIDEO) },
];

export const LAYOUTS: Readonly<Record<Profile, Table<MessageType>>> = {
  standard: table([...MCPTT, ...CARRIERS]),
  'rel13-draft': table([...MCPTT, ...DRAFT_CHANGES]),
};
