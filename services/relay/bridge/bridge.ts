import type { Air } from '../../../libs/air/air.js';
import type { Transition } from '../../../libs/calls/station.js';
import { keyOfMachine } from '../../../libs/calls/station.js';
import type { CallControlMessage } from '../../../libs/monp/messages.js';
import { actionsAfter, actionsToMatch, sceneOf } from '../../../libs/relaying/bridge/own-scene.js';
import { RelayDetector } from '../../../libs/relaying/bridge/relay-detector.js';
import type { BridgeAction } from '../../../libs/relaying/bridge/scene.js';
import type { RelayStates } from '../../../libs/relaying/station.js';
import type { MediaSessions } from '../../../libs/speech/sessions.js';
import type { RelayConfig } from '../config/schema.js';
import type { Engine } from '../engine/engine.js';
import type { RadioDirectory } from '../radios/directory.js';
import type { RelaySite } from '../site.js';
import { broadcastView, callView } from '../views/views.js';
import type { OtherScenes } from './other-scenes.js';
import { messageOf, type VoiceOf } from './wire.js';

/** Some of the mirror's rules turn on time alone. */
const MATCH_MS = 1000;
/** A scene is described at most this often, since that reads every alert. */
const DESCRIBE_MS = 20;

export interface BridgeParts {
  config: RelayConfig;
  site: RelaySite;
  air: Air;
  engine: Engine;
  otherScenes: OtherScenes;
  directory: RadioDirectory;
  media: MediaSessions;
}

/** Has the machines of each bridged group mirror the other scenes, and describes this scene to them. */
export class Bridge {
  readonly #parts: BridgeParts;
  readonly #changed = new Set<string>();
  readonly #relayDetector: RelayDetector;
  #matching: NodeJS.Timeout | undefined;
  #describing: NodeJS.Timeout | undefined;

  constructor(parts: BridgeParts) {
    const { engine, otherScenes, directory } = parts;
    this.#parts = parts;
    this.#relayDetector = new RelayDetector(engine.station, (userId) => directory.addressOf(userId));
    engine.on('step', (transition) => this.#follow(transition));
    otherScenes.on('change', (groupId) => this.#match(groupId));
  }

  start(): void {
    const { otherScenes } = this.#parts;
    if (otherScenes.bridgedGroups.length === 0) return;
    for (const groupId of otherScenes.bridgedGroups) this.#act(groupId, { type: 'mirrorCall', resumed: true });
    this.#matching = setInterval(() => {
      otherScenes.onCaughtUp();
      this.#matchAll();
    }, MATCH_MS);
    this.#matchAll();
  }

  close(): void {
    clearInterval(this.#matching);
    clearTimeout(this.#describing);
    this.#parts.otherScenes.close();
  }

  /** A person at this scene talks in the group's call, which the other scenes should then have too. */
  onTalk(groupId: string): void {
    this.#act(groupId, { type: 'mirrorCall', spoke: true });
  }

  isRelaySource(groupId: string, ssrc: number): boolean {
    return this.#parts.otherScenes.isRelaySource(groupId, ssrc);
  }

  /** For a floor message. A radio here may have the address of a relay elsewhere, so this is only a doubt. */
  mayBeRelay(groupId: string, ssrc: number, address: string): boolean {
    const elsewhere = this.#parts.otherScenes.of(groupId) ?? [];
    return this.isRelaySource(groupId, ssrc) || elsewhere.some(({ addresses }) => addresses.includes(address));
  }

  isRelay(message: CallControlMessage, source: string): boolean {
    const elsewhere = 'groupId' in message && this.#parts.otherScenes.of(message.groupId);
    return elsewhere ? this.#relayDetector.isRelay(message, source, elsewhere, performance.now()) : false;
  }

  #follow(transition: Transition<RelayStates>): void {
    const { config, otherScenes } = this.#parts;
    const { groupId } = transition;
    if (!otherScenes.of(groupId)) return;
    for (const action of actionsAfter(transition, config.id)) this.#act(groupId, action);
    this.#describeSoon(groupId);
  }

  #matchAll(): void {
    for (const groupId of this.#parts.otherScenes.bridgedGroups) {
      this.#match(groupId);
      this.#describeSoon(groupId);
    }
  }

  #match(groupId: string): void {
    const elsewhere = this.#parts.otherScenes.of(groupId) ?? [];
    this.#relayDetector.note(elsewhere, performance.now());
    for (const action of actionsToMatch(this.#parts.engine.station, groupId, elsewhere)) this.#act(groupId, action);
  }

  #act(groupId: string, action: BridgeAction): void {
    if (this.#parts.otherScenes.of(groupId)) this.#parts.engine.mirror(groupId, action);
  }

  #describeSoon(groupId: string): void {
    this.#changed.add(groupId);
    this.#describing ??= setTimeout(() => this.#describe(), DESCRIBE_MS);
  }

  #voiceIn(groupId: string): VoiceOf {
    const { engine, media } = this.#parts;
    const place = engine.placeOf(groupId);
    return (kind, subject) => {
      const state = engine.station.stateOf(kind, groupId, subject);
      const call =
        'group' in state
          ? callView(place, state)
          : state.name === 'B1'
            ? undefined
            : broadcastView(place, state.broadcast);
      return { callId: call?.id ?? '', ssrc: media.get(keyOfMachine({ kind, groupId, subject }))?.ssrc ?? 0 };
    };
  }

  #describe(): void {
    const { config, site, air, engine } = this.#parts;
    this.#describing = undefined;
    for (const groupId of this.#changed) {
      const own = sceneOf(engine.station, groupId, { relayId: config.id, addresses: air.addresses });
      site.scenes.describe(messageOf(groupId, own, this.#voiceIn(groupId)));
    }
    this.#changed.clear();
  }
}
