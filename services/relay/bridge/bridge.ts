import { EventEmitter } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import type { BridgedScene, OtherScenes } from '../../../libs/api/monp/gateway/v1/bridge.js';
import type { MachineId, Transition } from '../../../libs/calls/station.js';
import type { CallControlMessage } from '../../../libs/monp/messages.js';
import { actionsAfter, actionsToMatch, sceneOf } from '../../../libs/relaying/bridge/own-scene.js';
import { RelayDetector } from '../../../libs/relaying/bridge/relay-detector.js';
import { type BridgeAction, outOfReach, type Scene } from '../../../libs/relaying/bridge/scene.js';
import type { RelayStates } from '../../../libs/relaying/station.js';
import type { RelayConfig } from '../config.js';
import type { Engine } from '../engine/engine.js';
import { broadcastView, callView } from '../engine/views.js';
import { messageOf, sceneIn, type VoiceOf } from './wire.js';

/** Some of the mirror's rules turn on time alone. */
const MATCH_MS = 1000;
/** A scene is described at most this often, since that reads every alert. */
const DESCRIBE_MS = 20;

export interface BridgeParts {
  config: RelayConfig;
  engine: Engine;
  addresses: () => string[];
  /** Where a radio is known at this scene. */
  addressOf: (userId: string) => string | undefined;
  /** The relay's RTP source in a call. */
  ssrcIn: (machine: MachineId) => number | undefined;
}

/** Holds what the other scenes of each bridged group have said, and describes this one. */
export class Bridge extends EventEmitter<{ change: [scene: BridgedScene] }> {
  readonly #parts: BridgeParts;
  readonly #elsewhere: Map<string, Scene[]>;
  readonly #described = new Map<string, BridgedScene>();
  readonly #changed = new Set<string>();
  readonly #relayDetector: RelayDetector;
  /** The other relays' RTP sources, by group. */
  readonly #sources = new Map<string, number[]>();
  /** The radios have had time to answer the probe that the relay began with. */
  #hasCaughtUp = false;
  #matching: NodeJS.Timeout | undefined;
  #describing: NodeJS.Timeout | undefined;

  constructor(parts: BridgeParts) {
    super();
    this.#parts = parts;
    this.#relayDetector = new RelayDetector(parts.engine.station, parts.addressOf);
    this.#elsewhere = new Map(parts.config.groups.filter(({ bridged }) => bridged).map(({ id }) => [id, []]));
  }

  start(): void {
    if (this.#elsewhere.size === 0) return;
    for (const groupId of this.#elsewhere.keys()) this.#act(groupId, { type: 'mirrorCall', resumed: true });
    this.#matching = setInterval(() => {
      this.#hasCaughtUp = true;
      this.#matchAll();
    }, MATCH_MS);
    this.#matchAll();
  }

  close(): void {
    clearInterval(this.#matching);
    clearTimeout(this.#describing);
    this.#elsewhere.clear();
  }

  /** This scene in each bridged group, as `change` would give it. */
  snapshot(): Map<string, BridgedScene> {
    return new Map(this.#described);
  }

  elsewhere(groupId: string): readonly Scene[] | undefined {
    const scenes = this.#elsewhere.get(groupId);
    return this.#hasCaughtUp ? scenes : scenes?.map(outOfReach);
  }

  hear({ groupId, scenes }: OtherScenes): void {
    if (!this.#elsewhere.has(groupId)) return;
    this.#elsewhere.set(groupId, scenes.map(sceneIn));
    this.#sources.set(
      groupId,
      scenes.flatMap((scene) => [scene, ...scene.broadcasts]).flatMap(({ ssrc }) => ssrc || []),
    );
    this.#match(groupId);
  }

  /** Nothing is known to be live elsewhere any more, and nothing has been ended. */
  onLinkEnded(): void {
    for (const [groupId, scenes] of this.#elsewhere) this.#elsewhere.set(groupId, scenes.map(outOfReach));
  }

  /** Takes every step, once it is saved and on air. */
  follow(transition: Transition<RelayStates>): void {
    const { groupId } = transition;
    if (!this.#elsewhere.has(groupId)) return;
    for (const action of actionsAfter(transition, this.#parts.config.id)) this.#act(groupId, action);
    this.#describeSoon(groupId);
  }

  /** A person at this scene talks in the group's call, which the other scenes should then have too. */
  onTalk(groupId: string): void {
    this.#act(groupId, { type: 'mirrorCall', spoke: true });
  }

  isRelaySource(groupId: string, ssrc: number): boolean {
    return this.#sources.get(groupId)?.includes(ssrc) ?? false;
  }

  isRelay(message: CallControlMessage, source: string): boolean {
    const elsewhere = 'groupId' in message && this.#elsewhere.get(message.groupId);
    return elsewhere ? this.#relayDetector.isRelay(message, source, elsewhere, performance.now()) : false;
  }

  #matchAll(): void {
    for (const groupId of this.#elsewhere.keys()) {
      this.#match(groupId);
      this.#describeSoon(groupId);
    }
  }

  #match(groupId: string): void {
    const elsewhere = this.#elsewhere.get(groupId) ?? [];
    this.#relayDetector.note(elsewhere, performance.now());
    for (const action of actionsToMatch(this.#parts.engine.station, groupId, elsewhere)) this.#act(groupId, action);
  }

  #act(groupId: string, action: BridgeAction): void {
    if (this.#elsewhere.has(groupId)) this.#parts.engine.mirror({ ...action, groupId });
  }

  #describeSoon(groupId: string): void {
    this.#changed.add(groupId);
    this.#describing ??= setTimeout(() => this.#describe(), DESCRIBE_MS);
  }

  #voiceIn(groupId: string): VoiceOf {
    const { engine, ssrcIn } = this.#parts;
    const place = engine.placeOf(groupId);
    return (kind, subject) => {
      const state = engine.station.stateOf(kind, groupId, subject);
      const call =
        'group' in state
          ? callView(place, state)
          : state.name === 'B1'
            ? undefined
            : broadcastView(place, state.broadcast);
      return { callId: call?.id ?? '', ssrc: ssrcIn({ kind, groupId, subject }) ?? 0 };
    };
  }

  #describe(): void {
    const { config, engine, addresses } = this.#parts;
    this.#describing = undefined;
    for (const groupId of this.#changed) {
      const own = sceneOf(engine.station, groupId, { relayId: config.id, addresses: addresses() });
      const scene = messageOf(groupId, own, this.#voiceIn(groupId));
      if (isDeepStrictEqual(scene, this.#described.get(groupId))) continue;
      this.#described.set(groupId, scene);
      this.emit('change', scene);
    }
    this.#changed.clear();
  }
}
