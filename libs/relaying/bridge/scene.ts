/** What the relays of a bridged group tell each other. It is state, never events; ../README.md says why. */

import { keyOf, type PriorityType, type Stamp } from '../../calls/group/stamp.js';
import type { CallData } from '../../calls/group/state.js';
import type { Context, Others, Outcome } from '../../calls/machine.js';

/** Who began something, and at which relay's scene. */
export interface Origin {
  relayId: string;
  userId: string;
}

/** One person's raising of a priority. */
export interface Raising extends Origin {
  /** The key of the stamp that this person put on air. */
  id: string;
  callType: PriorityType;
}

/** The key of a stamp that a relay put on air on behalf of a raising. */
export interface Alias {
  id: string;
  of: Raising;
}

/** A raising that the user `by` has ended. */
export interface Ending {
  id: string;
  by: string;
  /** What they ended had taken this one's place. Only its own relay knows that. */
  superseded?: true;
}

export interface SceneAlert {
  id: string;
  userId: string;
  organization: string;
  locationHex?: string;
}

/** Every scene has it under the same call identifier and user. */
interface SceneBroadcast {
  callId: number;
  userId: string;
  mirrored: boolean;
}

/** One relay's part in one bridged group. */
export interface Scene {
  relayId: string;
  /** The relay's addresses on air. With the next two, they let a relay in range tell it from a radio. */
  addresses: string[];
  /** The key of the call that the relay is in, if any. */
  callKey: string;
  /** The users whose alerts it repeats. */
  repeating: string[];

  /** Who started the call, if the scene has one of its own. This and the next two never hold what is mirrored. */
  caller: string;
  priorities: Raising[];
  alerts: SceneAlert[];

  broadcasts: SceneBroadcast[];
  aliases: Alias[];
  ended: Ending[];
  /** The IDs of alerts that a person has cancelled. */
  cancelled: string[];
}

/** The most entries that each list of a scene holds. */
export const SCENE_LIMITS = {
  priorities: 16,
  broadcasts: 8,
  alerts: 200,
  aliases: 32,
  ended: 32,
  cancelled: 200,
} as const;

/** A machine that also sees the group's other scenes. */
export interface BridgedMachine<State, Input> {
  idle: State;
  step(
    state: State,
    input: Input,
    context: Context,
    others: Others<State>,
    elsewhere: readonly Scene[],
  ): Outcome<State>;
}

/** Asks a relay's machines to match the other scenes. Any number of them does no harm. */
export type BridgeAction = MirrorCall | MirrorAlert | MirrorBroadcast;

export interface MirrorCall {
  type: 'mirrorCall';
  /** Somebody at this scene has talked in the call. */
  spoke?: boolean;
  /** The relay has been off air, and asks the radios what it has missed. */
  resumed?: boolean;
  /** The ID of an alert that has just been cancelled at this scene. */
  cancelled?: string;
}

export interface MirrorAlert {
  type: 'mirrorAlert';
  userId: string;
}

export interface MirrorBroadcast {
  type: 'mirrorBroadcast';
  callId: number;
}

/** What still holds of a scene with which there is no link. */
export function outOfReach(scene: Scene): Scene {
  const broadcasts = scene.broadcasts.filter(({ mirrored }) => mirrored);
  return { ...scene, caller: '', priorities: [], alerts: [], repeating: [], broadcasts };
}

export function keyOfCall({ callId, originatorId }: Pick<CallData, 'callId' | 'originatorId'>): string {
  return JSON.stringify([callId, originatorId]);
}

/** The same at every relay that hears this stamp in this call. */
export function keyOfPriority(call: Pick<CallData, 'callId' | 'originatorId'>, stamp: Stamp): string {
  return JSON.stringify([call.callId, call.originatorId, stamp.callType, keyOf(stamp)]);
}
