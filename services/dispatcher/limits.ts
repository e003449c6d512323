import { MINUTE_MS } from '../../libs/timing/units.js';
/** The dispatcher's intervals and bounds. Those that a client can meet are listed in docs/reference/limits.md. */
export const LIMITS = {
  /** Unless a relay asks for another period, to which its link's `silenceMs` is then scaled. */
  heartbeatMs: 2_000,
  /** A link that is silent for this long is dead, and so is one whose replica has written nothing for it. */
  silenceMs: 8_000,
  /** How often a replica checks Redis, sweeps dead links, trims the log and looks at its credentials. */
  jobIntervalMs: 1_000,
  checkpointMs: 4_000,
  /** Control rooms are told when a periodic job has failed, or one message of a relay has waited, for this long. */
  stallMs: 3_000,
  /** A warning outlasts its cause by this, which covers the time that a relay takes to try again. */
  warningMs: 6_000,
  /** How often a control room's gRPC connection is pinged, and how long it has to answer. */
  pingMs: 10_000,
  /** How long a link has to show that it is alive, when another run links with its relay's ID. */
  probeMs: 3_000,
  /** How long a relay that shares its ID keeps its slot while it is offline. */
  slotKeptMs: 10 * MINUTE_MS,

  relays: 20_000,
  relaysPerId: 64,
  groupsPerRelay: 10_000,
  /** One relay's scene in a bridged group, and all the scenes that another is sent. gRPC takes 4 MiB. */
  sceneBytes: 1024 * 1024,
  otherScenesBytes: 3 * 1024 * 1024,
  /** How long a burst from another scene waits for the floor. */
  bridgedTalkWaitMs: 15_000,
  alertsPerRelay: 20_000,
  callsPerRelay: 5_000,
  privateCallsPerRelay: 5_000,
  radiosPerRelay: 15_000,
  /** More than a relay's picture can hold, so that no live alarm has to make way. */
  alarmsPerRelay: 40_000,

  /** Messages whose repeats, receipts and unread marks are known. */
  messages: 20_000,

  /** The newest events, which a replica can search without reading them. */
  indexedEvents: 4_000_000,
  eventsReadPerPage: 10_000,

  linksPerReplica: 10_000,
  /** Messages that a relay has not taken yet. */
  linkBacklog: 2_000,
  subscribersPerReplica: 1_000,
  /** Events and notices that a subscriber has not taken yet. One relay's whole picture fits, with its alarms. */
  subscriberBacklog: 100_000,
  commandsPerReplica: 1_000,

  /** A talker or a burst that is silent for this long has gone. Longer than T203. */
  talkSilenceMs: 5_000,
  /** Bursts in progress, and likewise presses. */
  burstsPerRelay: 1_000,
  /** Messages that a voice stream's other end has not taken yet. Audio may fill only half. */
  voiceBacklog: 2_000,
  unsavedRecordingBytes: 64 * 2 ** 20,
  recordingsReadPerPage: 10_000,
  downloadsPerReplica: 32,

  /** These are counted by each replica for itself. */
  requestBytes: 64 * 1024,
  requestsPerSecond: 1_000,
  failedAuthenticationsPerMinute: 60,
  subscribersPerToken: 100,
  /** Each is an event, so without a limit a viewer could push the history out of the log. */
  forbiddenCommandsPerMinute: 20,
};

export type Limits = typeof LIMITS;
