import { EventEmitter } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import type { BridgedScene, OtherScenes } from '../api/monp/gateway/v1/bridge.js';
import type { ShortMessage } from '../api/monp/gateway/v1/messages.js';

interface ScenesEvents {
  /** This site's part in a group has changed. */
  change: [scene: BridgedScene];
  /** The dispatcher tells of a group's other scenes. */
  others: [others: OtherScenes];
  /** A group message of another scene is to be repeated at this one. */
  message: [message: ShortMessage];
  /** Nothing more will be heard of them until the next link. */
  linkEnded: [];
}

/** What a site and the other scenes of its bridged groups tell each other, by way of the dispatcher. */
export class Scenes extends EventEmitter<ScenesEvents> {
  readonly #own = new Map<string, BridgedScene>();

  /** This site's part in each bridged group, as `change` would give it. */
  snapshot(): Map<string, BridgedScene> {
    return new Map(this.#own);
  }

  describe(scene: BridgedScene): void {
    if (isDeepStrictEqual(scene, this.#own.get(scene.groupId))) return;
    this.#own.set(scene.groupId, scene);
    this.emit('change', scene);
  }
}
