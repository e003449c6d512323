import { isDeepStrictEqual } from 'node:util';
import type { Notice } from '../../../libs/api/monp/gateway/v1/picture.js';
import type { Burst, FloorFeedback, FloorFeedback_Cause } from '../../../libs/api/monp/gateway/v1/voice.js';
import type { TalkPress } from '../../../libs/api/monp/gateway/v1/voice_uplink.js';
import type { ClientSettings } from '../../../libs/calls/settings.js';
import type { FloorEvent } from '../../../libs/floor/state.js';
import type { Contain } from '../../../libs/logging/contain.js';
import type { VoiceState } from '../../../libs/site/picture.js';
import type { BurstReporter } from '../../../libs/site/voice/burst-reporter.js';
import { BurstWriter } from '../../../libs/site/voice/burst-writer.js';
import type { TalkTarget } from '../../../libs/site/voice/talks.js';
import type { Burst as Heard } from '../../../libs/speech/bursts.js';
import type { MediaSession } from '../../../libs/speech/session.js';
import type { Bridge } from '../bridge/bridge.js';
import { AirTalk } from './air-talk.js';

export type CallEntry = Extract<Notice['entry'], { $case: 'call' | 'privateCall' }>;

type CallLabel = Pick<Burst, 'relayId' | 'callId' | 'groupId' | 'peer' | 'callType'>;

export interface VoiceCallParts {
  session: MediaSession;
  settings: ClientSettings;
  bursts: BurstReporter;
  bridge: Pick<Bridge, 'isRelaySource' | 'onTalk'>;
  onTalkerChanged: () => void;
  /** Keeps a listener's failure from reaching the socket or timer that called it. */
  contain: Contain;
}

/** The voice of one call: what the radios say in it, and the control room's one press. */
export class VoiceCall implements TalkTarget {
  readonly #parts: VoiceCallParts;
  readonly #heard = new Map<Heard, BurstWriter>();
  #entry: CallEntry;
  #talk: AirTalk | undefined;
  /** A press that came while the last one was still playing out. */
  #successor: AirTalk | undefined;
  #hasFloorControl = false;

  constructor(parts: VoiceCallParts, entry: CallEntry) {
    const { session, contain } = parts;
    this.#parts = parts;
    this.#entry = entry;
    session
      .on('floor', (event) => contain(() => this.#onFloor(event)))
      .on('burstStarted', (burst) => contain(() => this.#onBurstStarted(burst)))
      .on('burstNamed', (burst) => contain(() => this.#heard.get(burst)?.relabel(this.#talkerOf(burst))))
      .on('frames', (burst, frames) => contain(() => this.#heard.get(burst)?.add(frames)))
      .on('burstEnded', (burst) => contain(() => this.#onBurstEnded(burst)));
  }

  /** `Call.id` or `PrivateCall.id`, which changes in a merge. */
  get id(): string {
    return this.#entry.value.id;
  }

  get state(): VoiceState {
    const { keyMissing, problem } = this.#parts.session;
    const speechRefused = problem?.code === 'not-protected' || problem?.code === 'replayed';
    return { talker: this.#talker, keyMissing, speechRefused };
  }

  /** Undefined if nobody talks, and empty if somebody does who has not been named. */
  get #talker(): string | undefined {
    const { session, settings } = this.#parts;
    if (this.#talk?.isGranted) return this.#talk.press.origin?.userId ?? settings.userId;
    if (!this.#hasFloorControl) return [...this.#heard.values()].at(-1)?.talker;
    const { talker } = session;
    if (!talker || talker.ssrc === session.ssrc) return undefined;
    return this.#label.peer || (talker.userId ?? '');
  }

  follow(entry: CallEntry): void {
    const before = this.#label;
    this.#entry = entry;
    const label = this.#label;
    if (isDeepStrictEqual(before, label)) return;
    for (const writer of [...this.#heard.values(), this.#talk?.echo, this.#successor?.echo]) writer?.relabel(label);
  }

  get obstacle(): FloorFeedback_Cause | undefined {
    const entry = this.#entry;
    if (entry.$case === 'privateCall' && entry.value.state !== 'STATE_CONNECTED') return 'CAUSE_NO_CALL';
    const latest = this.#successor ?? this.#talk;
    return latest && !latest.isReleased ? 'CAUSE_BUSY' : undefined;
  }

  press(press: TalkPress, tell: (feedback: FloorFeedback) => void): AirTalk {
    const { session, settings, bursts, contain } = this.#parts;
    const { talkId, operator, origin } = press;
    const speaker = { talker: settings.userId, talkId, operator, origin, mirrored: !!origin };
    this.#successor = new AirTalk(press, session, new BurstWriter(bursts, { ...this.#label, ...speaker }), tell);
    if (!origin) this.#noteOwnTalk();
    queueMicrotask(() => contain(() => this.#advance()));
    return this.#successor;
  }

  get #label(): CallLabel {
    const { $case, value } = this.#entry;
    const { relayId, id: callId } = value;
    if ($case === 'call') return { relayId, callId, groupId: value.groupId, peer: '', callType: value.callType };
    const callType = value.emergency ? 'CALL_TYPE_EMERGENCY' : 'CALL_TYPE_BASIC';
    return { relayId, callId, groupId: '', peer: value.userId, callType };
  }

  #advance(): void {
    if (this.#talk && !this.#talk.isOver) return;
    this.#talk = this.#successor?.isOver ? undefined : this.#successor;
    this.#successor = undefined;
    this.#talk?.ask(this.#parts.settings.floor.priority);
  }

  #onFloor(event: FloorEvent): void {
    this.#hasFloorControl ||= event.type === 'talker';
    this.#talk?.onFloor(event);
    if (this.#talk?.isOver) this.#advance();
    this.#parts.onTalkerChanged();
  }

  #onBurstStarted(burst: Heard): void {
    const { bursts, onTalkerChanged } = this.#parts;
    const { ssrc, rtpTimestamp } = burst;
    this.#heard.set(burst, new BurstWriter(bursts, { ...this.#label, ...this.#talkerOf(burst), ssrc, rtpTimestamp }));
    if (!this.#talkerOf(burst).mirrored) this.#noteOwnTalk();
    onTalkerChanged();
  }

  #noteOwnTalk(): void {
    const { session, bridge } = this.#parts;
    if (session.machine.kind === 'group') bridge.onTalk(session.machine.groupId);
  }

  #onBurstEnded(burst: Heard): void {
    this.#heard.get(burst)?.end();
    this.#heard.delete(burst);
    this.#parts.onTalkerChanged();
  }

  /** Whoever else talks under the relay's own ID, or from a bridged relay's source, is another relay, which reports that speech itself. */
  #talkerOf({ talker = '', ssrc }: Heard): Pick<Burst, 'talker' | 'mirrored'> {
    const { session, settings, bridge } = this.#parts;
    return { talker, mirrored: talker === settings.userId || bridge.isRelaySource(session.machine.groupId, ssrc) };
  }
}
