/** Set well above real use. docs/configuration.md lists them. */
export const LIMITS = {
  groups: 2000,
  configuredRadios: 5000,
  /** Characters in a user or group ID. */
  idLength: 255,
  /** Characters in an SDP body. */
  sdpLength: 8192,
  /** Characters of an organisation name that are kept. */
  organizationLength: 255,
  /** Octets of a location that is kept. */
  locationBytes: 1024,
  /** Alerts of radios that are tracked, lapsed ones included. The dispatcher holds 20,000, its own among them. */
  alerts: 19_000,
  /** Live emergencies that no machine shows, being displaced or odd. Past it the oldest counts as silent. */
  unheldEmergencies: 2000,
  /** Records of emergencies that are over. */
  pastEmergencies: 20_000,
  /** Broadcasts of radios, on all groups together. */
  broadcasts: 2000,
  /** The most that `privateCalls.max` may be, and likewise the reserve. */
  privateCalls: 500,
  /** Radios whose address is learnt. */
  radios: 10_000,
  /** Calls for help and private requests that are reported although no machine can take them: so many emergencies, and so many others. */
  strayRequestsPerMinute: 1000,
  strayRequestsPerSource: 100,
  /** Source addresses whose rates are tracked. */
  sources: 20_000,
  /** How many seconds' worth of `limits.datagramsPerSecond` a source may send at once. */
  burstSeconds: 5,
  /** Sources that are reported in any minute for having passed a limit. */
  limitReportsPerMinute: 20,
  /** Alerts and cancels that a waiting standby keeps, and the octets of each. */
  overheard: 5000,
  overheardBytes: 4096,
  /** Timer jobs that wait for Redis. Past it a timer has only its local half. */
  unsentJobs: 50_000,
  /** Commands whose outcome is remembered. */
  commands: 10_000,
  /** MCData carriers that are reported from one source, and sources in any minute. */
  mcdataPerMinute: 20,
  mcdataSources: 250,
  /** Octets of an MCData payload that are reported. */
  mcdataBytes: 4096,
  /** Talk bursts that are carried at once, and how many of those places only an emergency or a peril may take. */
  bursts: 256,
  urgentBursts: 56,
  /** Bursts that are logged in any minute: of one group or private peer, and in all. */
  talkEventsPerCall: 60,
  talkEventsPerMinute: 600,
  /** Changes of talker that enter the picture. */
  talkerChangesPerSecond: 100,
  /** Messages that wait for the voice stream. Speech may take half of the places. */
  unsentVoice: 4000,
  /** Changes to the picture that wait for a slow uplink. Above the size of a whole picture. */
  unsentChanges: 50_000,
  /** Events that wait in memory for the relay's Redis. */
  unsavedEvents: 100_000,
  /** Events in the outbox. */
  outboxEvents: 1_000_000,
} as const;
