/** How MONP is sent and received: TS 24.379 clauses 10.2.1.1.1 (group) and 11.2.1.1.1 (private). */

/** The destination UDP port of every MONP message, multicast or unicast. */
export const MONP_PORT = 8809;

/** The IPv4 time to live, or IPv6 hop limit, of every MONP message. */
export const MONP_TTL = 255;
