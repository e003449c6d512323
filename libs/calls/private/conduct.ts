import { BaseStep, type Context } from '../machine.js';
import type { ClientSettings } from '../settings.js';
import { isLive, type PrivateState } from './state.js';

/** The peers that a station keeps state for, ended calls included. Emergencies have as many places again. */
export const MAX_PRIVATE_PEERS = 1024;

/** The points within the private call procedures at which a relay and a handset decide differently. */
export interface PrivateConduct {
  /** How many private calls there may be at once, counting a new one of this kind. */
  limit(emergency: boolean): number;
  /** Whether there is a person to take a call. */
  attended: boolean;
  /** Whether a call turned down as busy is kept in P1, so that its repeats are known for what they are. */
  remembersBusy: boolean;
}

export function handsetConduct({ profile, maxPrivateCalls = 1 }: ClientSettings): PrivateConduct {
  // 11.2.2.4.4.9 of the draft: a client in a call is busy.
  return { limit: () => (profile === 'rel13-draft' ? 1 : maxPrivateCalls), attended: true, remembersBusy: false };
}

export class PrivateStep extends BaseStep<ClientSettings> {
  readonly conduct: PrivateConduct;
  readonly #others: () => PrivateState[];

  constructor(context: Context<ClientSettings>, conduct: PrivateConduct, others: () => PrivateState[]) {
    super(context);
    this.conduct = conduct;
    this.#others = others;
  }

  hasRoomForCall(emergency: boolean): boolean {
    return this.#others().filter(isLive).length < this.conduct.limit(emergency);
  }

  hasRoomForPeer(emergency: boolean): boolean {
    return this.#others().length < MAX_PRIVATE_PEERS * (emergency ? 2 : 1);
  }
}
