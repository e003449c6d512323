import { EventEmitter } from 'node:events';
import type { LocalOf } from '../air/addresses.js';
import { peerOf } from '../calls/private/state.js';
import type { GroupKeyring } from '../keying/group-keyring.js';
import type { AnyTransition } from '../relaying/any-role.js';
import { callTypeOf } from '../relaying/any-role.js';
import { GroupCipher } from './group-cipher.js';
import type { MediaBounds } from './plan.js';
import type { PrioritySockets } from './ports.js';
import { MediaPorts } from './ports.js';
import { cipherOf, type KeySource } from './private-cipher.js';
import { MediaSession } from './session.js';

interface MediaSessionsEvents {
  /** Its sockets are still opening, so a listener misses nothing, and a press counts as made with the call. */
  opened: [MediaSession];
}

interface MediaHost {
  air: PrioritySockets & { localOf: LocalOf };
  bounds: MediaBounds;
  keyring?: KeySource;
  groupKeyring?: GroupKeyring;
  /** The clock that the machines are given. */
  now?: () => number;
}

/** The media sessions of one client: one for each machine that has media open. */
export class MediaSessions extends EventEmitter<MediaSessionsEvents> {
  readonly ports: MediaPorts;
  readonly #host: MediaHost;
  readonly #sessions = new Map<string, MediaSession>();

  constructor(host: MediaHost) {
    super();
    this.ports = new MediaPorts(host.air.localOf, host.air);
    this.#host = host;
    host.groupKeyring?.on('change', this.#checkKeys);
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
    this.#host.groupKeyring?.off('change', this.#checkKeys);
    for (const session of sessions) session.close();
    await this.ports.close();
  }

  readonly #checkKeys = (): void => {
    for (const session of this.all) session.checkKey();
  };

  /** MCVideo is signalling only. */
  #create(transition: AnyTransition): MediaSession | undefined {
    const { kind, groupId, subject, key, settings } = transition;
    const address =
      transition.kind === 'private' ? peerOf(transition.state)?.address : transition.settings.groupAddress;
    const callType = callTypeOf(transition);
    if (settings.service !== 'mcptt' || !address || !callType) return undefined;
    const { bounds, keyring, groupKeyring, now } = this.#host;
    const cipher =
      transition.kind === 'private' && transition.state.name !== 'P0'
        ? cipherOf(transition.state.call, keyring, now)
        : new GroupCipher(groupKeyring?.protectionOf(groupId));
    const call = { machine: { kind, groupId, subject }, address, callType, settings, cipher };
    const session = new MediaSession(call, this.ports, bounds);
    this.#sessions.set(key, session);
    this.emit('opened', session);
    return session;
  }
}
