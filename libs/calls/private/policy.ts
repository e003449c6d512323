import type { Context, Others } from '../machine.js';
import type { ClientSettings } from '../settings.js';
import { BaseStep } from '../step.js';
import { type Peer, type PrivateState, peerOf } from './state.js';

/** The peers that a station keeps state for, ended calls included. Emergencies have as many places again. */
export const MAX_PRIVATE_PEERS = 1024;

/** The points within the private call procedures at which a relay and a handset decide differently. */
export interface PrivateCallPolicy {
  /** How many private calls there may be at once, counting a new one of this kind. */
  limit(emergency: boolean): number;
  /** Whether there is a person to take a call. */
  canAnswer: boolean;
  /** Whether a call turned down as busy is kept in P1, so that its repeats are known for what they are. */
  remembersBusy: boolean;
}

export function handsetPolicy({ profile, maxPrivateCalls = 1 }: ClientSettings): PrivateCallPolicy {
  // 11.2.2.4.4.9 of the draft: a client in a call is busy.
  return { limit: () => (profile === 'rel13-draft' ? 1 : maxPrivateCalls), canAnswer: true, remembersBusy: false };
}

export class PrivateStep extends BaseStep<ClientSettings> {
  readonly policy: PrivateCallPolicy;
  readonly #others: Others<PrivateState>;

  constructor(context: Context<ClientSettings>, policy: PrivateCallPolicy, others: Others<PrivateState>) {
    super(context);
    this.policy = policy;
    this.#others = others;
  }

  /** The calls of any other address count as one, so that made-up callers at one address keep out nobody else. */
  hasRoomForCall(emergency: boolean, { address }: Peer): boolean {
    const addresses = this.#others.live().map((state) => peerOf(state)?.address);
    const elsewhere = addresses.filter((other) => other !== address);
    return addresses.length - elsewhere.length + new Set(elsewhere).size < this.policy.limit(emergency);
  }

  hasRoomForPeer(emergency: boolean): boolean {
    return this.#others.count < MAX_PRIVATE_PEERS * (emergency ? 2 : 1);
  }
}
