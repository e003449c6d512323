import { Counter, Gauge, Registry } from 'prom-client';
import type { Warning } from '../../libs/api/monp/gateway/v1/control_room.js';
import type { Relay } from '../../libs/api/monp/gateway/v1/picture.js';
import { REASONS } from './refusal.js';

/** One replica's metrics, in a registry of their own so that the demo can run a relay in the same process. */
export class Metrics {
  readonly registry = new Registry();
  readonly ready = this.#gauge('ready', '1 while Redis answers and takes writes.');
  readonly memoryShare = this.#gauge('redis_memory_ratio', 'How much of its maxmemory Redis uses; 0 if it has none.');
  readonly sheddings = this.#counter('sheddings_total', 'Times that old data was deleted to make room.', 'what');
  readonly links = this.#gauge('links', 'Relay links open on this replica.');
  readonly subscribers = this.#gauge('subscribers', 'Subscriptions open on this replica.');
  readonly eventsIndexed = this.#gauge('events_indexed', "Events in this replica's search index.");
  readonly eventsLogged = this.#counter('events_logged_total', 'Events from relays that were appended to the log.');
  readonly eventsLost = this.#counter('events_lost_total', 'Events that relays numbered and that will never arrive.');
  readonly entriesDropped = this.#counter('entries_dropped_total', 'Picture entries that were not kept.', 'cause');
  readonly messageRepeats = this.#counter('message_repeats_total', 'Messages and receipts that were logged already.');
  readonly messagesBridged = this.#counter('messages_bridged_total', 'Messages for another scene.', 'outcome');
  readonly commands = this.#counter('commands_total', 'Commands answered.', 'action', 'outcome');
  readonly refusals = this.#counter('refusals_total', 'Requests refused and subscriptions ended.', 'reason');
  readonly handshakeFailures = this.#counter('handshake_failures_total', 'TLS handshakes that failed.', 'front');
  readonly credentialsBroken = this.#gauge('credentials_broken', '1 while a changed credential file cannot be used.');
  readonly certificateExpiry = this.#gauge('certificate_expiry_timestamp_seconds', 'When a certificate ends.', 'file');
  readonly relayCertificateExpiry = this.#gauge(
    'relay_certificate_expiry_timestamp_seconds',
    'When the certificate ends that a relay last showed this replica.',
    'relay',
  );
  readonly voiceStreams = this.#gauge('voice_streams', "Relays' voice streams open on this replica.");
  readonly clientStreams = this.#gauge('conversations', "Control rooms' voice streams open on this replica.");
  readonly recordingBytes = this.#gauge('recording_bytes', 'What all recordings count against their retention limit.');
  readonly frames = this.#counter('voice_frames_total', 'Frames of speech from and to relays.', 'direction');
  readonly framesDropped = this.#counter(
    'voice_frames_dropped_total',
    'Frames of speech that were not passed on.',
    'cause',
  );
  readonly presses = this.#counter('presses_total', "Control rooms' presses, by how they ended.", 'outcome');
  readonly recordings = this.#counter('recordings_total', 'Bursts that were given to be recorded.', 'outcome');
  readonly #warnings = this.#gauge('warnings', 'Warnings that control rooms are being given.', 'kind');
  readonly #incomplete = this.#gauge('view_incomplete', '1 while a warning says that alarms may be missing.');
  readonly #online = this.#gauge('relay_online', '1 while the relay has a link to any replica.', 'relay');
  readonly #onAir = this.#gauge('relay_on_air', '1 if the relay last said that it can hear and transmit.', 'relay');
  readonly #degraded = this.#gauge(
    'relay_degraded',
    '1 if the relay last said that its Redis is slow or down.',
    'relay',
  );
  readonly #clockOffset = this.#gauge(
    'relay_clock_offset_seconds',
    "How far the relay last said that its system clock is ahead of the dispatcher's.",
    'relay',
  );
  readonly #backlog = this.#gauge(
    'relay_backlog_events',
    'Events that the relay last said it has yet to deliver.',
    'relay',
  );

  constructor() {
    // An alert rule cannot see the rise of a series that begins at 1.
    for (const reason of REASONS) this.refusals.inc({ reason }, 0);
    for (const what of ['recordings', 'history']) this.sheddings.inc({ what }, 0);
  }

  showWarnings(warnings: Warning[]): void {
    this.#warnings.reset();
    for (const { kind } of warnings) this.#warnings.inc({ kind: kind.replace('KIND_', '').toLowerCase() });
    this.#incomplete.set(Number(warnings.some(({ incomplete }) => incomplete)));
  }

  /** Prometheus text. `relays` come from the store, so every replica says the same of them. */
  render(relays: Relay[]): Promise<string> {
    for (const gauge of [this.#online, this.#onAir, this.#degraded, this.#clockOffset, this.#backlog]) gauge.reset();
    for (const { id: relay, online, health } of relays) {
      this.#online.set({ relay }, Number(online));
      this.#onAir.set({ relay }, Number(health?.onAir ?? false));
      this.#degraded.set({ relay }, Number(health?.degraded ?? false));
      this.#clockOffset.set({ relay }, health?.clockOffsetSeconds ?? 0);
      this.#backlog.set({ relay }, health?.backlog ?? 0);
    }
    return this.registry.metrics();
  }

  #gauge(name: string, help: string, ...labelNames: string[]): Gauge {
    return new Gauge({ name: `monp_dispatcher_${name}`, help, labelNames, registers: [this.registry] });
  }

  #counter(name: string, help: string, ...labelNames: string[]): Counter {
    return new Counter({ name: `monp_dispatcher_${name}`, help, labelNames, registers: [this.registry] });
  }
}
