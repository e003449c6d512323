/** All the machines of one MCPTT client, and which of them a message, action or expiry belongs to. */
import type { CallControlMessage } from '../monp/messages.js';
import type { HeardAlertInput } from './alert/heard-alert.js';
import type { AlertAction, OwnAlertInput, OwnAlertState } from './alert/own-alert.js';
import type { GroupAction, GroupInput } from './group/state.js';
import type { Machine, Outcome, Sender } from './machine.js';
import type { GroupSettings } from './settings.js';
import type { Timer } from './timers.js';

interface Inputs {
  group: GroupInput;
  ownAlert: OwnAlertInput;
  heardAlert: HeardAlertInput;
}

export type Kind = keyof Inputs;

/** The state that each kind of machine has in some role. */
export type States = Record<Kind, unknown> & { ownAlert: OwnAlertState };

export type Role<S extends States> = { [K in Kind]: Machine<S[K], Inputs[K]> };

export interface MachineId<K extends Kind = Kind> {
  kind: K;
  groupId: string;
  /** Tells apart several machines of one kind on one group: the user whose alert it is. */
  subject: string;
}

export type Instance<S extends States, K extends Kind = Kind> = { [P in K]: MachineId<P> & { state: S[P] } }[K];

export type Transition<S extends States, K extends Kind = Kind> = {
  [P in K]: MachineId<P> & Outcome<S[P]> & { key: string; before: S[P]; finished: boolean; settings: GroupSettings };
}[K];

export type Action = (GroupAction | AlertAction) & { groupId: string };

/** Unambiguous whatever the IDs contain. */
export function keyOfMachine({ kind, groupId, subject }: MachineId): string {
  return JSON.stringify([kind, groupId, subject]);
}

/** Holds state and nothing else: whoever owns a station supplies the time and carries out the effects. */
export class Station<S extends States> {
  readonly #role: Role<S>;
  readonly #groups: Map<string, GroupSettings>;
  readonly #random: () => number;
  readonly #machines: { [K in Kind]: Map<string, S[K]> } = {
    group: new Map(),
    ownAlert: new Map(),
    heardAlert: new Map(),
  };

  constructor(role: Role<S>, groups: GroupSettings[], random: () => number) {
    this.#role = role;
    this.#groups = new Map(groups.map((settings) => [settings.groupId, settings]));
    this.#random = random;
  }

  serves(groupId: string): boolean {
    return this.#groups.has(groupId);
  }

  count(kind: Kind): number {
    return this.#machines[kind].size;
  }

  stateOf<K extends Kind>(kind: K, groupId: string, subject = ''): S[K] {
    return this.#machines[kind].get(keyOfMachine({ kind, groupId, subject })) ?? this.#role[kind].idle;
  }

  restore<K extends Kind>(instance: Instance<S, K>): void {
    this.#machines[instance.kind].set(keyOfMachine(instance), instance.state);
  }

  /** Undefined if no machine takes such a message, or it is for another group. */
  receive(message: CallControlMessage, sender: Sender, now: number): Transition<S> | undefined {
    if (!('groupId' in message) || !this.serves(message.groupId)) return undefined;
    const { groupId } = message;
    const received = { type: 'received', sender } as const;
    switch (message.type) {
      case 'GROUP_CALL_BROADCAST':
      case 'GROUP_CALL_BROADCAST_END':
      case 'GROUP_EMERGENCY_ALERT_CANCEL_ACK':
        return undefined;
      case 'GROUP_EMERGENCY_ALERT':
      case 'GROUP_EMERGENCY_ALERT_CANCEL':
        return this.#step(
          { kind: 'heardAlert', groupId, subject: message.originatingUserId },
          { ...received, message },
          now,
        );
      case 'GROUP_EMERGENCY_ALERT_ACK':
        if (message.originatingUserId !== this.#settingsOf(groupId).userId) return undefined;
        return this.#step({ kind: 'ownAlert', groupId, subject: '' }, { ...received, message }, now);
      default:
        return this.#step({ kind: 'group', groupId, subject: '' }, { ...received, message }, now);
    }
  }

  act({ groupId, ...action }: Action, now: number): Transition<S> {
    if (action.type === 'raiseAlert' || action.type === 'cancelAlert') {
      return this.#step({ kind: 'ownAlert', groupId, subject: '' }, action, now);
    }
    // 10.2.3.4.2 step 1: every call of a user in emergency is an emergency call.
    const inEmergency = action.type === 'startGroupCall' && this.stateOf('ownAlert', groupId).name === 'E2';
    const input: GroupAction = inEmergency ? { type: 'startGroupCall', callType: 'EMERGENCY_GROUP_CALL' } : action;
    return this.#step({ kind: 'group', groupId, subject: '' }, input, now);
  }

  expire(machine: MachineId, timer: Timer, now: number): Transition<S> {
    return this.#step(machine, { type: 'expired', timer }, now);
  }

  #step<K extends Kind>({ kind, groupId, subject }: MachineId<K>, input: Inputs[K], now: number): Transition<S, K> {
    const machine: Machine<S[K], Inputs[K]> = this.#role[kind];
    const states: Map<string, S[K]> = this.#machines[kind];
    const settings = this.#settingsOf(groupId);
    const key = keyOfMachine({ kind, groupId, subject });
    const before = states.get(key) ?? machine.idle;
    const outcome = machine.step(before, input, { now, random: this.#random, settings });
    const finished = outcome.state === machine.idle;
    if (finished) states.delete(key);
    else states.set(key, outcome.state);
    return { kind, groupId, subject, key, before, finished, settings, ...outcome };
  }

  #settingsOf(groupId: string): GroupSettings {
    const settings = this.#groups.get(groupId);
    if (!settings) throw new Error(`this station is not a member of the group ${groupId}`);
    return settings;
  }
}
