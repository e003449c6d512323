/** What is to go down to relays, told to every replica, since any may hold their links. */
export const FORWARDING_CHANNEL = 'messages';

export type Forwarding =
  /** A packed group message, for the relays that bridge its group but for the one that reported it. */
  | { bridged: string }
  /** Read reports wait in this relay's table. */
  | { readReportsFor: string };
