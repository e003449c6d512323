import type { Datagram } from '../../../libs/capture/capture.js';

/** A UDP datagram, from a capture or from a socket. */
export interface Heard extends Omit<Datagram, 'frame' | 'time' | 'ttl' | 'dscp' | 'fragments'> {
  frame?: number;
  /** Milliseconds since 1970. Some captures have no times. */
  at?: number;
}

/** How a survey got its datagrams. */
export interface Hearing {
  way: 'capture' | 'tcpdump' | 'sockets';
  /** Sentences on what is listened to, and what that can miss. */
  description: string[];
  /** What was lost, or ended it early. */
  problems: string[];
}
