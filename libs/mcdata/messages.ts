/** The off-network MCData messages of TS 24.282 clause 15.1, as plain data. An absent key is an absent IE. */

export type Payload =
  | { type: 'TEXT' | 'HYPERLINKS' | 'FILEURL'; text: string }
  /** `charset` is an IANA MIBenum. */
  | { type: 'CODED_TEXT'; charset: number; text: string }
  | { type: 'BINARY' | 'INTERWORKING'; hex: string }
  /** Degrees north and east. */
  | { type: 'LOCATION'; latitude: number; longitude: number }
  | { type: 'LOCATION_ALTITUDE'; metres: number }
  | { type: 'LOCATION_TIMESTAMP'; text: string }
  /** Its coding is disputed. `status` reads it as an integer, and `asDigits` as decimal digits if it could be those. */
  | { type: 'ENHANCED_STATUS'; status: number; asDigits?: number }
  /** The data do not suit their content type, which is the first octet. The other payloads may still be of use. */
  | { type: 'MALFORMED'; hex: string };

export type DispositionRequest = 'DELIVERY' | 'READ' | 'DELIVERY_AND_READ';
export type Disposition = 'UNDELIVERED' | 'DELIVERED' | 'READ' | 'DELIVERED_AND_READ' | 'PREVENTED_BY_SYSTEM';

interface ShortDataFields {
  /** Seconds since 1970-01-01 UTC. */
  dateAndTime: number;
  /** This and the other IDs of messages are UUIDs. */
  conversationId: string;
  messageId: string;
  /** With either of these, the payloads are for that application and not for the user. */
  applicationId?: number;
  extendedApplicationIdHex?: string;
}

export interface SdsMessage extends ShortDataFields {
  type: 'SDS_OFF_NETWORK_MESSAGE';
  numberOfPayloads: number;
  senderId: string;
  inReplyTo?: string;
  dispositionRequest?: DispositionRequest;
  /** The decoder refuses a message that has these. */
  securityParametersHex?: string;
  groupId?: string;
  recipientId?: string;
  payloads: Payload[];
  userLocationHex?: string;
}

export interface SdsNotification extends ShortDataFields {
  type: 'SDS_OFF_NETWORK_NOTIFICATION';
  disposition: Disposition;
  senderId?: string;
}

interface McdataAlert {
  type: 'GROUP_EMERGENCY_ALERT';
  groupId: string;
  originatingUserId: string;
  organizationName?: string;
  userLocationHex?: string;
}

interface McdataAlertCancel {
  type: 'GROUP_EMERGENCY_ALERT_CANCEL';
  groupId: string;
  originatingUserId: string;
  sendingUserId?: string;
}

interface McdataAlertAck {
  type: 'GROUP_EMERGENCY_ALERT_ACK' | 'GROUP_EMERGENCY_ALERT_CANCEL_ACK';
  groupId: string;
  originatingUserId: string;
  sendingUserId: string;
}

/** The messages of the short data service (SDS). */
export type ShortData = SdsMessage | SdsNotification;

export type McdataAlertMessage = McdataAlert | McdataAlertCancel | McdataAlertAck;

export type McdataMessage = ShortData | McdataAlertMessage;
