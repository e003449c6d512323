/** Set well above real use. docs/configuration.md lists them. */
export const LIMITS = {
  groups: 2000,
  /** Characters in a user or group ID. */
  idLength: 255,
  /** Characters in an SDP body. */
  sdpLength: 8192,
  /** Characters of an organisation name that are kept. */
  organizationLength: 255,
  /** Octets of a location that is kept. */
  locationBytes: 1024,
  /** Alerts of radios that are tracked, lapsed ones included. */
  alerts: 20_000,
  /** Events that wait in memory for the relay's Redis. */
  unsavedEvents: 100_000,
  /** Events in the outbox. */
  outboxEvents: 1_000_000,
} as const;
