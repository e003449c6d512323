import { EventEmitter } from 'node:events';
import type { OtherScenes as OtherScenesMessage } from '../../../libs/api/monp/gateway/v1/bridge.js';
import { outOfReach, type Scene } from '../../../libs/relaying/bridge/scene.js';
import type { Scenes } from '../../../libs/site/scenes.js';
import type { RelayConfig } from '../config/schema.js';
import { sceneIn } from './wire.js';

/** What the other scenes of each bridged group have said. */
export class OtherScenes extends EventEmitter<{ change: [groupId: string] }> {
  readonly #scenes: Map<string, Scene[]>;
  /** The other relays' RTP sources, by group. */
  readonly #sources = new Map<string, number[]>();
  #hasCaughtUp = false;

  constructor({ groups }: RelayConfig, link: Scenes) {
    super();
    this.#scenes = new Map(groups.filter(({ bridged }) => bridged).map(({ id }) => [id, []]));
    link.on('others', (message) => this.#hear(message)).on('linkEnded', () => this.#loseReach());
  }

  get bridgedGroups(): string[] {
    return [...this.#scenes.keys()];
  }

  /** Undefined unless the group is bridged. */
  of(groupId: string): readonly Scene[] | undefined {
    return this.#scenes.get(groupId);
  }

  /** What the machines are to mirror. Until the relay has caught up with its own radios, nothing elsewhere is live. */
  readonly toMirror = (groupId: string): readonly Scene[] => {
    const scenes = this.of(groupId) ?? [];
    return this.#hasCaughtUp ? scenes : scenes.map(outOfReach);
  };

  /** The radios have had time to answer the probe that the relay began with. */
  onCaughtUp(): void {
    this.#hasCaughtUp = true;
  }

  isRelaySource(groupId: string, ssrc: number): boolean {
    return this.#sources.get(groupId)?.includes(ssrc) ?? false;
  }

  /** From now on no group is bridged. */
  close(): void {
    this.#scenes.clear();
  }

  #hear({ groupId, scenes }: OtherScenesMessage): void {
    if (!this.#scenes.has(groupId)) return;
    const calls = scenes.flatMap((scene) => [scene, ...scene.broadcasts]);
    this.#scenes.set(groupId, scenes.map(sceneIn));
    this.#sources.set(
      groupId,
      calls.flatMap(({ ssrc }) => ssrc || []),
    );
    this.emit('change', groupId);
  }

  /** Nothing is known to be live elsewhere any more, and nothing has been ended. */
  #loseReach(): void {
    for (const [groupId, scenes] of this.#scenes) this.#scenes.set(groupId, scenes.map(outOfReach));
  }
}
