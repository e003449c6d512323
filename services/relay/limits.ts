import { SITE_LIMITS } from '../../libs/site/limits.js';

/** What a relay holds at most. Set well above real use; the manual's configuration page lists them. */
export const LIMITS = {
  ...SITE_LIMITS,
  groups: 2000,
  configuredRadios: 5000,
  /** Members of one group whose floor priority is configured. */
  members: 10_000,
  /** Characters in an SDP body. */
  sdpLength: 8192,
  /** Characters of an organisation name that are kept. */
  organizationLength: 255,
  /** Octets of a location that is kept. */
  locationBytes: 1024,
  /** Alerts of radios that are tracked, lapsed ones included. The dispatcher holds 20,000, its own among them. */
  alerts: 19_000,
  /** Broadcasts of radios, on all groups together. */
  broadcasts: 2000,
  /** The most that `privateCalls.max` may be, and likewise the reserve. */
  privateCalls: 500,
  /** Radios whose address is learnt. */
  radios: 10_000,
  /** Calls for help and private requests that are reported although no machine can take them: so many emergencies, and so many others. */
  strayRequestsPerMinute: 1000,
  strayRequestsPerSource: 100,
  /** How many seconds' worth of `limits.datagramsPerSecond` a source may send at once. */
  burstSeconds: 5,
  /** Sources that are reported in any minute for having passed a limit. */
  limitReportsPerMinute: 20,
  /** Alerts and cancels that a waiting standby keeps, and the octets of each. */
  overheard: 5000,
  overheardBytes: 4096,
  /** MCData carriers that are reported from one source, and sources in any minute. */
  mcdataPerMinute: 20,
  mcdataSources: 250,
  /** The same for carriers that hold only a position, from all sources together. */
  mcdataPositionsPerMinute: 60,
  /** Characters of a message's text that are kept. */
  textLength: 4000,
  /** Statuses that are named, for the relay or one group. */
  statuses: 65_536,
  /** Messages of the control room on which reports are still taken. */
  sentMessages: 2000,
  /** Octets of an MCData payload that are reported. */
  mcdataBytes: 4096,
} as const;
