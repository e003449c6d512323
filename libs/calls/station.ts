/** All the machines of one client. */

import type { Message, PrivateCallMessage, Profile } from '../monp/messages.js';
import type { OwnAlertState } from './alert/own-alert.js';
import type { BroadcastState } from './broadcast/state.js';
import { unwrap } from './carrier.js';
import type { Expired, Sender } from './input.js';
import type { Machine, Others, Outcome } from './machine.js';
import type { Keying } from './private/protection.js';
import { belongsTo, type Peer, type PrivateState, peerOf } from './private/state.js';
import {
  type GroupScopedAction,
  type GroupView,
  type Inputs,
  type Kind,
  type MachineId,
  type MachineInput,
  nameOfInput,
  type PrivateAction,
  peerIdOf,
  privateMachineOf,
  routeGroupAction,
  routeGroupMessage,
} from './routing.js';
import type { ClientSettings, GroupSettings } from './settings.js';
import type { Timer } from './timers.js';

export type { Kind, MachineId };

/** The state that each kind of machine has in some role. */
export type States = Record<Kind, unknown> & {
  ownAlert: OwnAlertState;
  broadcast: BroadcastState;
  private: PrivateState;
};

type SettingsOf = { [K in Kind]: K extends 'private' ? ClientSettings : GroupSettings };

export type Role<S extends States> = { [K in Kind]: Machine<S[K], Inputs[K], SettingsOf[K]> };

export type Instance<S extends States, K extends Kind = Kind> = { [P in K]: MachineId<P> & { state: S[P] } }[K];

export type Transition<S extends States, K extends Kind = Kind> = {
  [P in K]: MachineId<P> &
    Outcome<S[P]> & {
      key: string;
      before: S[P];
      /** The name of the message, timer or action that caused it. */
      input?: string;
      finished: boolean;
      settings: SettingsOf[P];
    };
}[K];

export type Action = (GroupScopedAction & { groupId: string }) | PrivateAction;

/** What only the owner of a station knows. */
export interface StationHost {
  /** The settings of a private call, with the peer's profile and service. Undefined if there can be no such call. */
  settingsFor(peer: Peer): ClientSettings | undefined;
  /** See `Context`. */
  uplinkUp(): boolean;
  /** See `Context`. */
  utcOffset?(): number;
}

/** Unambiguous whatever the IDs contain. */
export function keyOfMachine({ kind, groupId, subject }: MachineId): string {
  return JSON.stringify([kind, groupId, subject]);
}

export function machineOfKey(key: string): MachineId {
  const [kind, groupId, subject]: [Kind, string, string] = JSON.parse(key);
  return { kind, groupId, subject };
}

/** Holds state and nothing else: whoever owns a station supplies the time and carries out the effects. */
export class Station<S extends States> {
  readonly #role: Role<S>;
  readonly #groups: Map<string, GroupSettings>;
  /** The first group's settings, which say who this client is. */
  readonly #own: GroupSettings;
  readonly #random: () => number;
  readonly #host: StationHost;
  readonly #machines: { [K in Kind]: Map<string, MachineId<K> & { state: S[K] }> } = {
    group: new Map(),
    ownAlert: new Map(),
    heardAlert: new Map(),
    broadcast: new Map(),
    private: new Map(),
  };

  /** The same machines, less those that are only remembered: a relay may have thousands of those. */
  readonly #live: { [K in Kind]: Map<string, S[K]> } = {
    group: new Map(),
    ownAlert: new Map(),
    heardAlert: new Map(),
    broadcast: new Map(),
    private: new Map(),
  };

  /** Unless the host says otherwise, a private call has the settings of the first group that the peer could be in. */
  constructor(role: Role<S>, groups: GroupSettings[], random: () => number, host: Partial<StationHost> = {}) {
    const [own] = groups;
    if (!own) throw new Error('a station needs at least one group');
    this.#role = role;
    this.#groups = new Map(groups.map((settings) => [settings.groupId, settings]));
    this.#own = own;
    this.#random = random;
    this.#host = {
      settingsFor: (peer) =>
        groups.find(({ profile, service }) => profile === peer.profile && service === peer.service),
      uplinkUp: () => true,
      ...host,
    };
  }

  serves(groupId: string): boolean {
    return this.#groups.has(groupId);
  }

  count(kind: Kind): number {
    return this.#machines[kind].size;
  }

  /** The machines of one kind that are not idle, oldest first. */
  instances<K extends Kind>(kind: K): (MachineId<K> & { state: S[K] })[] {
    return [...this.#machines[kind].values()];
  }

  stateOf<K extends Kind>(kind: K, groupId: string, subject = ''): S[K] {
    return this.#machines[kind].get(keyOfMachine({ kind, groupId, subject }))?.state ?? this.#role[kind].idle;
  }

  restore<K extends Kind>({ kind, groupId, subject, state }: Instance<S, K>): void {
    this.#store(keyOfMachine({ kind, groupId, subject }), { kind, groupId, subject, state });
  }

  /**
   * Takes a message as it was on air, and the profile that it was decoded under. Undefined if no machine takes it, or
   * it is for another group, user or service.
   */
  receive(
    onAir: Message,
    sender: Sender,
    now: number,
    profile: Profile = this.#own.profile,
  ): Transition<S> | undefined {
    const carried = unwrap(onAir);
    if (!carried) return undefined;
    const { message, service } = carried;
    const { address, keying } = sender;
    const inMcdata = service === 'mcdata' || undefined;
    if ('callerId' in message) {
      return service === 'mcdata'
        ? undefined
        : this.#receivePrivate(message, { address, profile, service }, keying, now);
    }
    const settings = this.#groups.get(message.groupId);
    if (!settings || !(inMcdata || settings.service === service)) return undefined;
    const addressed = routeGroupMessage(message, inMcdata ? { ...sender, inMcdata } : sender, this.#viewOf(settings));
    return addressed && this.#step(addressed, settings, now);
  }

  act(action: Action, now: number): Transition<S> {
    if (action.type === 'startPrivateCall') {
      const machine = privateMachineOf(action.peer);
      const settings = this.#host.settingsFor(action.peer);
      if (settings) return this.#step({ ...machine, input: action }, settings, now);
      const state = this.stateOf('private', '', machine.subject);
      const message = `this client does not speak ${action.peer.service} in the ${action.peer.profile} profile`;
      const unchanged = { key: keyOfMachine(machine), before: state, state, finished: state.name === 'P0' };
      return { ...machine, ...unchanged, settings: this.#own, effects: [], refusal: { code: 'unsupported', message } };
    }
    if ('peerId' in action) {
      const machine = privateMachineOf({ userId: action.peerId });
      return this.#step({ ...machine, input: action }, this.settingsOf(machine), now);
    }
    const settings = this.settingsOfGroup(action.groupId);
    return this.#step(routeGroupAction(action, this.#viewOf(settings), this.#random), settings, now);
  }

  expire(machine: MachineId, timer: Timer, now: number): Transition<S> {
    const expired: Expired = { type: 'expired', timer };
    return this.deliver(machine, expired, now);
  }

  /** Steps one machine. A role whose machines take inputs of their own gives them here. */
  protected deliver({ kind, groupId, subject }: MachineId, input: { type: string }, now: number): Transition<S> {
    const machine = { kind, groupId, subject };
    return this.#step({ input, ...machine } as MachineInput, this.settingsOf(machine), now);
  }

  #receivePrivate(
    message: PrivateCallMessage,
    heard: Omit<Peer, 'userId'>,
    keying: Keying | undefined,
    now: number,
  ): Transition<S> | undefined {
    const userId = peerIdOf(message, this.#own.userId);
    if (userId === undefined) return undefined;
    // Most private messages read the same in both profiles, so a call keeps the one that it began with.
    const state: PrivateState = this.stateOf('private', '', userId);
    const sender = { userId, ...heard };
    const peer = state.name !== 'P0' && belongsTo(state.call, message, sender) ? state.call.peer : sender;
    const settings = this.#host.settingsFor(peer);
    const input = { type: 'received', message, peer, keying } as const;
    return settings && this.#step({ input, ...privateMachineOf(peer) }, settings, now);
  }

  #step<K extends Kind>(addressed: MachineInput<K>, settings: SettingsOf[K], now: number): Transition<S, K> {
    const { kind, groupId, subject, input } = addressed;
    const machine: Machine<S[K], Inputs[K], SettingsOf[K]> = this.#role[kind];
    const instances = this.#machines[kind];
    const key = keyOfMachine(addressed);
    const current = instances.get(key);
    const before = current?.state ?? machine.idle;
    const inEmergency = this.#inEmergency(groupId);
    const context = {
      now,
      utcOffset: this.#host.utcOffset?.(),
      random: this.#random,
      settings,
      inEmergency,
      uplinkUp: this.#host.uplinkUp(),
    };
    const others: Others<S[K]> = {
      count: instances.size - (current ? 1 : 0),
      live: () => [...this.#live[kind]].filter(([other]) => other !== key).map(([, state]) => state),
    };
    const outcome = machine.step(before, input, context, others);
    const finished = outcome.state === machine.idle;
    this.#store(key, { kind, groupId, subject, state: outcome.state });
    return { kind, groupId, subject, key, before, input: nameOfInput(input), finished, settings, ...outcome };
  }

  #store<K extends Kind>(key: string, instance: MachineId<K> & { state: S[K] }): void {
    const { kind, state } = instance;
    const machine: Machine<S[K], Inputs[K], SettingsOf[K]> = this.#role[kind];
    if (state === machine.idle) this.#machines[kind].delete(key);
    else this.#machines[kind].set(key, instance);
    if (state === machine.idle || machine.isLive?.(state) === false) this.#live[kind].delete(key);
    else this.#live[kind].set(key, state);
  }

  /** Outside any group, an alert on any of them counts. */
  #inEmergency(groupId: string): boolean {
    return this.instances('ownAlert').some((alert) => groupId === '' || alert.groupId === groupId);
  }

  #viewOf(settings: GroupSettings): GroupView {
    const { groupId } = settings;
    return {
      settings,
      inEmergency: this.#inEmergency(groupId),
      broadcasts: () => this.instances('broadcast').flatMap((each) => (each.groupId === groupId ? [each.state] : [])),
    };
  }

  settingsOf({ kind, groupId, subject }: MachineId): ClientSettings {
    if (kind !== 'private') return this.settingsOfGroup(groupId);
    const peer = peerOf(this.stateOf(kind, groupId, subject));
    const settings = peer ? this.#host.settingsFor(peer) : this.#own;
    if (!settings) throw new Error(`this station has no settings for its call with ${subject}`);
    return settings;
  }

  settingsOfGroup(groupId: string): GroupSettings {
    const settings = this.#groups.get(groupId);
    if (!settings) throw new Error(`this station is not a member of the group ${groupId}`);
    return settings;
  }
}
