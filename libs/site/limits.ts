/** What every site holds at most. Set well above real use. */
export const SITE_LIMITS = {
  /** Characters in a user or group ID. */
  idLength: 255,
  /** Source addresses whose rates are tracked. */
  sources: 20_000,
  /** Live emergencies that no machine shows, being displaced or odd. Past it the oldest counts as silent. */
  unheldEmergencies: 2000,
  /** Records of emergencies that are over. */
  pastEmergencies: 20_000,
  /** Timer jobs that wait for Redis. Past it a timer has only its local half. */
  unsentJobs: 50_000,
  /** Commands whose outcome is remembered. */
  commands: 10_000,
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
  /** How far back an event can still be confirmed to its sender as stored. */
  unconfirmedEvents: 10_000,
  /** Events in the outbox. */
  outboxEvents: 1_000_000,
  /** Deleted keys that are remembered for a Redis that is down. Past it, Redis is asked what it holds. */
  unsavedDeletions: 19_000,
} as const;
