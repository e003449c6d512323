import type { BridgedScene } from '../../api/monp/gateway/v1/bridge.js';
import { PictureChange } from '../../api/monp/gateway/v1/uplink.js';

/** What one link has yet to say of the picture: the latest change of each entry, in the order of their first. */
export class PictureFeed {
  readonly #changes = new Map<string, PictureChange>();
  /** Apart, because no event bears on a radio's entry, and so none has to wait for it. */
  readonly #radios = new Map<string, PictureChange>();
  /** Radios whose change can wait. They go only as `admitWaiting` lets them. */
  readonly #waiting = new Map<string, PictureChange>();
  readonly #scenes: Map<string, BridgedScene>;
  /** The entries of the snapshot that still wait. Later changes do not put off its end. */
  readonly #snapshot: Set<string>;
  #isSnapshotSent = false;

  constructor(snapshot: Map<string, PictureChange>, scenes: Map<string, BridgedScene>) {
    for (const [key, change] of snapshot) this.put(key, change);
    this.#snapshot = new Set(snapshot.keys());
    this.#scenes = scenes;
  }

  get size(): number {
    return this.#changes.size + this.#radios.size + this.#waiting.size;
  }

  get hasWaiting(): boolean {
    return this.#waiting.size > 0;
  }

  get isSnapshotSent(): boolean {
    return this.#isSnapshotSent;
  }

  /** Whether an event that is sent now would overtake nothing that it bears on. */
  get isCurrent(): boolean {
    return this.#isSnapshotSent && this.#changes.size === 0;
  }

  put(key: string, change: PictureChange, canWait = false): void {
    const prompt = isOfRadio(change) ? this.#radios : this.#changes;
    if (!canWait) this.#waiting.delete(key);
    (canWait && !prompt.has(key) ? this.#waiting : prompt).set(key, change);
  }

  /** Lets through the radios of `inEmergency`, and about `maxOctets` of the others unless earlier ones have yet to go. */
  admitWaiting(maxOctets: number, inEmergency: ReadonlySet<string>): void {
    let octets = this.#radios.size > 0 ? maxOctets : 0;
    for (const [key, change] of this.#waiting) {
      const entry = change.notice?.entry;
      if (octets >= maxOctets && !(entry?.$case === 'radio' && inEmergency.has(entry.value.userId))) continue;
      octets += PictureChange.encode(change).finish().length;
      this.put(key, change);
    }
  }

  putScene(scene: BridgedScene): void {
    this.#scenes.set(scene.groupId, scene);
  }

  /** About `maxOctets` of changes, calls and alerts first. */
  takeChanges(maxOctets: number): { changes: PictureChange[]; completesSnapshot: boolean } {
    const changes: PictureChange[] = [];
    let octets = 0;
    for (const lane of [this.#changes, this.#radios]) {
      for (const [key, change] of lane) {
        if (octets >= maxOctets) break;
        octets += PictureChange.encode(change).finish().length;
        changes.push(change);
        lane.delete(key);
        this.#snapshot.delete(key);
      }
    }
    const completesSnapshot = !this.#isSnapshotSent && this.#snapshot.size === 0;
    this.#isSnapshotSent ||= completesSnapshot;
    return { changes, completesSnapshot };
  }

  takeScene(): BridgedScene | undefined {
    const [scene] = this.#scenes.values();
    if (scene) this.#scenes.delete(scene.groupId);
    return scene;
  }
}

export function isOfRadio({ notice }: PictureChange): boolean {
  return notice?.entry?.$case === 'radio';
}
