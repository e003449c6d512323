import { Counter, Gauge, type Registry } from 'prom-client';

export type VoiceMetrics = Record<'streams' | 'conversations' | 'recordingBytes', Gauge> &
  Record<'frames' | 'dropped' | 'presses' | 'recordings', Counter>;

export function createVoiceMetrics(registry: Registry): VoiceMetrics {
  const gauge = (name: string, help: string): Gauge =>
    new Gauge({ name: `monp_dispatcher_${name}`, help, registers: [registry] });
  const counter = (name: string, help: string, label: string): Counter =>
    new Counter({ name: `monp_dispatcher_${name}`, help, labelNames: [label], registers: [registry] });
  return {
    streams: gauge('voice_streams', "Relays' voice streams open on this replica."),
    conversations: gauge('conversations', "Control rooms' voice streams open on this replica."),
    recordingBytes: gauge('recording_bytes', 'What all recordings count against their retention limit.'),
    frames: counter('voice_frames_total', 'Frames of speech from and to relays.', 'direction'),
    dropped: counter('voice_frames_dropped_total', 'Frames of speech that were not passed on.', 'cause'),
    presses: counter('presses_total', "Control rooms' presses, by how they ended.", 'outcome'),
    recordings: counter('recordings_total', 'Bursts that were given to be recorded.', 'outcome'),
  };
}
