/** The destination UDP port of every MONP message, multicast or unicast. */
export const MONP_PORT = 8809;

/** The IPv4 time to live, or IPv6 hop limit, of every MONP message. */
export const MONP_TTL = 255;
