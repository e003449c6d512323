/** The MONP messages of TS 24.379 clause 15.1 and TS 24.281 clause 17, as plain data. An absent key is an absent IE. */

export const PROFILES = ['standard', 'rel13-draft'] as const;
export type Profile = (typeof PROFILES)[number];

export type GroupCallType = 'BASIC_GROUP_CALL' | 'IMMINENT_PERIL_GROUP_CALL' | 'EMERGENCY_GROUP_CALL';
export type PrivateCallType = 'PRIVATE_CALL' | 'EMERGENCY_PRIVATE_CALL';
export type CallType = GroupCallType | 'BROADCAST_GROUP_CALL' | PrivateCallType;
export type CommencementMode = 'AUTOMATIC' | 'MANUAL';

/** `rel13-draft` has only REJECT, NO_ANSWER and BUSY; `standard` has all but NO_ANSWER. */
export type RejectReason =
  'REJECT' | 'MEDIA_FAILURE' | 'BUSY' | 'E2E_SECURITY_CONTEXT_FAILURE' | 'FAILED' | 'NO_ANSWER';

/** The largest value of a time IE: 40 bits of seconds since 1970-01-01 UTC. */
export const MAX_TIME = 2 ** 40 - 1;

interface GroupCallProbe {
  type: 'GROUP_CALL_PROBE';
  groupId: string;
}

export interface GroupCallAnnouncement {
  type: 'GROUP_CALL_ANNOUNCEMENT';
  callId: number;
  callType: CallType;
  /** Milliseconds. */
  refreshInterval: number;
  callStartTime: number;
  lastCallTypeChangeTime: number;
  groupId: string;
  sdp: string;
  originatingUserId: string;
  lastUserToChangeCallType: string;
  confirmMode?: true;
  probeResponse?: true;
  /** `rel13-draft` only. */
  priorityId?: number;
}

interface GroupCallAccept {
  type: 'GROUP_CALL_ACCEPT';
  callId: number;
  callType: CallType;
  groupId: string;
  sendingUserId: string;
}

export interface GroupCallEnd {
  type: 'GROUP_CALL_EMERGENCY_END' | 'GROUP_CALL_IMMINENT_PERIL_END';
  callId: number;
  /** Mandatory in `rel13-draft`, absent in `standard`. */
  priorityId?: number;
  lastCallTypeChangeTime: number;
  lastUserToChangeCallType: string;
  groupId: string;
  originatingUserId: string;
}

/** `rel13-draft` only. */
export interface GroupCallPriorityEnded {
  type: 'GROUP_CALL_PRIORITY_ENDED';
  callId: number;
  callType: CallType;
  lastCallTypeChangeTime: number;
  groupId: string;
  originatingUserId: string;
  lastUserToChangeCallType: string;
  /** The priority that has ended, not the sender's current one. */
  priorityId?: number;
}

export interface GroupCallBroadcast {
  type: 'GROUP_CALL_BROADCAST';
  callId: number;
  callType: CallType;
  originatingUserId: string;
  groupId: string;
  sdp: string;
}

interface GroupCallBroadcastEnd {
  type: 'GROUP_CALL_BROADCAST_END';
  callId: number;
  groupId: string;
  originatingUserId: string;
}

/** Caller and callee are roles in the call: a reply does not swap them. */
export interface PrivateCallIds {
  callId: number;
  callerId: string;
  calleeId: string;
}

export interface PrivateCallSetupRequest extends PrivateCallIds {
  type: 'PRIVATE_CALL_SETUP_REQUEST';
  commencementMode: CommencementMode;
  callType: CallType;
  /** Mandatory in `rel13-draft`, absent in `standard`. */
  useFloorControl?: boolean;
  sdp: string;
  userLocationHex?: string;
}

export interface PrivateCallAccept extends PrivateCallIds {
  type: 'PRIVATE_CALL_ACCEPT';
  /** Mandatory in `rel13-draft`, absent in `standard`. */
  useFloorControl?: boolean;
  sdp: string;
}

export interface PrivateCallReject extends PrivateCallIds {
  type: 'PRIVATE_CALL_REJECT';
  reason: RejectReason;
}

export interface PrivateCallSignal extends PrivateCallIds {
  type:
    | 'PRIVATE_CALL_RINGING'
    | 'PRIVATE_CALL_RELEASE'
    | 'PRIVATE_CALL_RELEASE_ACK'
    | 'PRIVATE_CALL_ACCEPT_ACK'
    | 'PRIVATE_EMERGENCY_CALL_CANCEL'
    | 'PRIVATE_EMERGENCY_CALL_CANCEL_ACK';
}

export interface GroupEmergencyAlert {
  type: 'GROUP_EMERGENCY_ALERT';
  groupId: string;
  originatingUserId: string;
  organizationName: string;
  userLocationHex?: string;
}

export interface GroupEmergencyAlertSignal {
  type: 'GROUP_EMERGENCY_ALERT_ACK' | 'GROUP_EMERGENCY_ALERT_CANCEL' | 'GROUP_EMERGENCY_ALERT_CANCEL_ACK';
  groupId: string;
  /** The user in emergency. */
  originatingUserId: string;
  /** The author of this message. */
  sendingUserId: string;
}

export interface VideoInformation {
  sourceType: 'USER_ID' | 'GROUP_ID';
  sourceId: string;
}

interface VideoPushRequest {
  callId: number;
  requesterId: string;
  callOriginatorId: string;
  videoInformation?: VideoInformation;
}

interface PrivateRemoteVideoPushRequest extends VideoPushRequest {
  type: 'PRIVATE_REMOTE_VIDEO_PUSH_REQUEST';
  recipientUserId: string;
}

interface GroupRemoteVideoPushRequest extends VideoPushRequest {
  type: 'GROUP_REMOTE_VIDEO_PUSH_REQUEST';
  recipientGroupId: string;
}

interface VideoPushTryingResponse {
  type: 'VIDEO_PUSH_TRYING_RESPONSE';
  callId: number;
}

interface NotifyVideoPush {
  type: 'NOTIFY_VIDEO_PUSH';
  callId: number;
  result: 'SUCCESS' | 'FAILURE';
  notifierId: string;
  notificationRecipientId: string;
  recipientUserId?: string;
  recipientGroupId?: string;
  reason?: RejectReason;
}

export type GroupCallMessage =
  GroupCallProbe | GroupCallAnnouncement | GroupCallAccept | GroupCallEnd | GroupCallPriorityEnded;
export type BroadcastMessage = GroupCallBroadcast | GroupCallBroadcastEnd;
export type PrivateCallMessage = PrivateCallSetupRequest | PrivateCallAccept | PrivateCallReject | PrivateCallSignal;
export type AlertMessage = GroupEmergencyAlert | GroupEmergencyAlertSignal;
export type VideoPushMessage =
  PrivateRemoteVideoPushRequest | GroupRemoteVideoPushRequest | VideoPushTryingResponse | NotifyVideoPush;

/** The messages that drive a state machine, whether they travel bare or inside an MCVideo carrier. */
export type CallControlMessage = GroupCallMessage | BroadcastMessage | PrivateCallMessage | AlertMessage;

/** `standard` only. */
export interface McDataCarrier {
  type: 'MCDATA_MESSAGE_CARRIER';
  payloadHex: string;
}

/** `standard` only. */
interface McVideoCarrier {
  type: 'MCVIDEO_MESSAGE_CARRIER';
  inner: CallControlMessage | VideoPushMessage;
}

/** What one UDP payload holds. */
export type Message = CallControlMessage | McDataCarrier | McVideoCarrier;
