/** What every machine takes, besides its own actions. */
import type { Keying } from './private/protection.js';
import type { Timer } from './timers.js';

export interface Sender {
  address: string;
  /** The datagram came from another relay, so it is no sign that a radio is there. */
  isRelay: boolean;
  /** What the host made of the key in a private call's request. */
  keying?: Keying;
  /** The message is of an alert in MCData, and is to be answered there. */
  inMcdata?: true;
}

export interface Received<Message> {
  type: 'received';
  message: Message;
  sender: Sender;
}

export interface Expired {
  type: 'expired';
  timer: Timer;
}
