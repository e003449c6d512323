import { EventEmitter } from 'node:events';
import type { LocalOf } from '../air/addresses.js';
import { peerOf } from '../calls/private/state.js';
import type { AnyTransition } from '../relaying/any-role.js';
import { callTypeOf } from '../relaying/any-role.js';
import { CLEAR, cipherOf, type KeySource } from './cipher.js';
import type { MediaBounds } from './plan.js';
import { MediaPorts } from './ports.js';
import { MediaSession } from './session.js';

interface MediaSessionsEvents {
  /** Its sockets are still opening, so a listener misses nothing, and a press counts as made with the call. */
  opened: [MediaSession];
}

/** The media sessions of one client: one for each machine that has media open. */
export class MediaSessions extends EventEmitter<MediaSessionsEvents> {
  readonly ports: MediaPorts;
  readonly #bounds: MediaBounds;
  readonly #keys: KeySource | undefined;
  readonly #now: (() => number) | undefined;
  readonly #sessions = new Map<string, MediaSession>();

  /** `now` is the clock that the machines are given. */
  constructor(localOf: LocalOf, bounds: MediaBounds, keys?: KeySource, now?: () => number) {
    super();
    this.ports = new MediaPorts(localOf);
    this.#bounds = bounds;
    this.#keys = keys;
    this.#now = now;
  }

  /** Oldest first. */
  get all(): MediaSession[] {
    return [...this.#sessions.values()];
  }

  /** By the key of its machine. */
  get(key: string): MediaSession | undefined {
    return this.#sessions.get(key);
  }

  /** Carries out the media effects of a step, and notes the call's type. It needs to see every step. */
  follow(transition: AnyTransition): void {
    const { key, effects } = transition;
    const callType = callTypeOf(transition);
    for (const effect of effects) {
      const session = this.#sessions.get(key);
      if (effect.type === 'moveMedia') session?.move(effect.sdp);
      else if (effect.type === 'openMedia') (session ?? this.#create(transition))?.open(effect.sdp, effect.role);
      else if (effect.type === 'closeMedia') {
        this.#sessions.delete(key);
        session?.close();
      }
    }
    const session = this.#sessions.get(key);
    if (session && callType) session.callType = callType;
    const peer = transition.kind === 'private' ? peerOf(transition.state) : undefined;
    if (peer) session?.readdress(peer.address);
  }

  /** What has been sent still leaves. */
  async close(): Promise<void> {
    const sessions = this.all;
    this.#sessions.clear();
    for (const session of sessions) session.close();
    await this.ports.close();
  }

  /** MCVideo is signalling only. */
  #create(transition: AnyTransition): MediaSession | undefined {
    const { kind, groupId, subject, key, settings } = transition;
    const address =
      transition.kind === 'private' ? peerOf(transition.state)?.address : transition.settings.groupAddress;
    const callType = callTypeOf(transition);
    if (settings.service !== 'mcptt' || !address || !callType) return undefined;
    const cipher =
      transition.kind === 'private' && transition.state.name !== 'P0'
        ? cipherOf(transition.state.call, this.#keys, this.#now)
        : CLEAR;
    const call = { machine: { kind, groupId, subject }, address, callType, settings, cipher };
    const session = new MediaSession(call, this.ports, this.#bounds);
    this.#sessions.set(key, session);
    this.emit('opened', session);
    return session;
  }
}
