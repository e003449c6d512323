/** The dispatcher's intervals and bounds. Those that a client can meet are listed in docs/api.md. */
export const LIMITS = {
  heartbeatMs: 2_000,
  /** A link that is silent for this long is dead, and so is one whose replica has written nothing for it. */
  silenceMs: 8_000,
  /** How often a replica checks Redis, sweeps dead links and trims the log. */
  upkeepMs: 1_000,
  checkpointMs: 5_000,

  relays: 20_000,
  groupsPerRelay: 10_000,
  alertsPerRelay: 20_000,
  callsPerRelay: 5_000,
  privateCallsPerRelay: 5_000,
  radiosPerRelay: 15_000,

  linksPerReplica: 10_000,
  /** Messages that a relay has not taken yet. */
  linkBacklog: 2_000,
  subscribersPerReplica: 1_000,
  /** Events and notices that a subscriber has not taken yet. One relay's whole picture fits. */
  subscriberBacklog: 50_000,
  commandsPerReplica: 1_000,
};

export type Limits = typeof LIMITS;
