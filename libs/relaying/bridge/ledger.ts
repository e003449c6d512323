/** What a relay keeps about a bridged group: whose each priority is, and which of them a person has ended. */
import { isPriority, type Stamp } from '../../calls/group/stamp.js';
import type { CallData } from '../../calls/group/state.js';
import {
  type Alias,
  type Ending,
  keyOfPriority,
  type Origin,
  type Raising,
  SCENE_LIMITS,
  type Scene,
} from './scene.js';

/** A relay may mirror a mirror that it took for a radio's own, so an alias can lead to another. */
const MAX_HOPS = 4;

/** A call has one stamp. A raising is held while it is that stamp, or is hidden by it and has not been ended. */
export interface HeldRaising extends Raising {
  /** When it was last put on air, or first heard. */
  since: number;
  /** The later raising of the same scene that took its place, and whose end is its end too. */
  supersededBy?: string;
}

/** Lists are oldest first. */
export interface Ledger {
  /** Present if nobody at this scene has started or used the call. */
  mirroredCall?: Origin;
  /** The raisings that are held. The name is part of the stored format. */
  standing: HeldRaising[];
  aliases: Alias[];
  ended: Ending[];
  cancelled: string[];
  /** A raising that has just dropped off the air here by nobody's hand. It may be timing out at its origin too. */
  resting?: { raising: Raising; until: number };
}

export const EMPTY_LEDGER: Ledger = { standing: [], aliases: [], ended: [], cancelled: [] };

/** Answers questions from one relay's ledger and the other scenes together. */
export class Origins {
  readonly #relayId: string;
  readonly #elsewhere: readonly Scene[];
  readonly #aliases = new Map<string, Raising>();
  readonly #enders = new Map<string, string>();

  constructor(relayId: string, ledger: Ledger, elsewhere: readonly Scene[]) {
    this.#relayId = relayId;
    this.#elsewhere = elsewhere;
    const books = [...elsewhere, ledger];
    for (const { id, of } of books.flatMap(({ aliases }) => aliases)) this.#aliases.set(id, of);
    for (const { id, by } of books.flatMap(({ ended }) => ended)) this.#enders.set(this.rootOf(id)?.id ?? id, by);
  }

  /** The raising that a key is an alias of, if it is one. */
  rootOf(id: string): Raising | undefined {
    let root = this.#aliases.get(id);
    for (let hops = 1; root && hops < MAX_HOPS; hops++) root = this.#aliases.get(root.id) ?? root;
    return root;
  }

  /** A priority that no relay has put on air was raised here. */
  raisingOf(call: CallData, stamp: Stamp): Raising | undefined {
    if (!isPriority(stamp)) return undefined;
    const id = keyOfPriority(call, stamp);
    return this.rootOf(id) ?? { id, relayId: this.#relayId, userId: stamp.changedBy, callType: stamp.callType };
  }

  isOwn({ relayId }: Origin): boolean {
    return relayId === this.#relayId;
  }

  enderOf(id: string): string | undefined {
    return this.#enders.get(id);
  }

  /** Whether a key is an alias, or has been ended. */
  hasSeen(id: string): boolean {
    return this.#aliases.has(id) || this.#enders.has(id);
  }

  /** The other scenes' own priorities. */
  get live(): Raising[] {
    const claimed = this.#elsewhere.flatMap(({ priorities }) => priorities);
    return claimed.filter(({ id }) => !this.#aliases.has(id) && !this.#enders.has(id));
  }

  /** Why there should be a call here. */
  get caller(): Origin | undefined {
    const scene = this.#elsewhere.find(({ caller }) => caller !== '');
    const origin = scene ? { relayId: scene.relayId, userId: scene.caller } : this.live[0];
    return origin && { relayId: origin.relayId, userId: origin.userId };
  }
}

/** The raising at another scene that a stamp mirrors, if it does. */
export function mirroredBy(relayId: string, ledger: Ledger, call: CallData, stamp: Stamp): Raising | undefined {
  const id = keyOfPriority(call, stamp);
  const raising = ledger.aliases.find((alias) => alias.id === id)?.of;
  return raising?.relayId === relayId ? undefined : raising;
}

export function withAlias(ledger: Ledger, id: string, { id: rootId, relayId, userId, callType }: Raising): Ledger {
  if (id === rootId || ledger.aliases.some((alias) => alias.id === id && alias.of.id === rootId)) return ledger;
  const alias = { id, of: { id: rootId, relayId, userId, callType } };
  return { ...ledger, aliases: [...without(ledger.aliases, id), alias].slice(-SCENE_LIMITS.aliases) };
}

/** Replaces the entry of the same raising, if there is one. */
export function withHeld(ledger: Ledger, held: HeldRaising): Ledger {
  return { ...ledger, standing: [...without(ledger.standing, held.id), held].slice(-SCENE_LIMITS.priorities) };
}

export function withoutHeld(ledger: Ledger, id: string): Ledger {
  return { ...ledger, standing: without(ledger.standing, id).filter(({ supersededBy }) => supersededBy !== id) };
}

export function withEnding(ledger: Ledger, { id, by }: Ending): Ledger {
  const superseded = ledger.standing.filter(({ supersededBy }) => supersededBy === id).map((each) => each.id);
  const fresh = [...superseded, id].filter((each) => !ledger.ended.some((ending) => ending.id === each));
  const endings = fresh.map((each): Ending => (each === id ? { id, by } : { id: each, by, superseded: true }));
  const ended = [...ledger.ended, ...endings].slice(-SCENE_LIMITS.ended);
  return { ...withoutHeld(ledger, id), ended };
}

/** For a relay that went on air before it could read what it had stored. */
export function withEarlier(live: Ledger, stored: Ledger): Ledger {
  return {
    ...live,
    aliases: [...stored.aliases, ...live.aliases].slice(-SCENE_LIMITS.aliases),
    ended: [...stored.ended, ...live.ended].slice(-SCENE_LIMITS.ended),
  };
}

function without<Entry extends { id: string }>(entries: Entry[], id: string): Entry[] {
  return entries.filter((entry) => entry.id !== id);
}
