import type { Message, Relay } from '../api/json.js';
import { byName, millisOf } from './format.js';

/** Whom a conversation is with: a group, or else one radio. The other ID is empty. */
export interface Party {
  groupId: string;
  userId: string;
  name: string;
}

export interface Conversation extends Party {
  key: string;
  /** Oldest first. */
  messages: Message[];
  unread: number;
}

export function keyOfParty({ groupId, userId }: Omit<Party, 'name'>): string {
  return groupId ? `group ${groupId}` : `radio ${userId}`;
}

/** One for each party that is offered or has a message. The one with the latest message comes first. */
export function conversationsOf(messages: Message[], offered: Party[]): Conversation[] {
  const all = new Map<string, Conversation>();
  const conversationWith = (party: Party): Conversation => {
    const key = keyOfParty(party);
    const conversation = all.get(key) ?? { ...party, key, messages: [], unread: 0 };
    conversation.name ||= party.name;
    all.set(key, conversation);
    return conversation;
  };
  for (const party of offered) conversationWith(party);
  for (const message of messages) {
    const { groupId, groupName, userId, userName } = message;
    const conversation = conversationWith(
      groupId ? { groupId, userId: '', name: groupName } : { groupId, userId, name: userName },
    );
    conversation.messages.push(message);
    conversation.unread += Number(message.unread);
  }
  const latest = ({ messages }: Conversation): number => millisOf(messages.at(-1)?.occurredAt);
  return [...all.values()].sort((a, b) => latest(b) - latest(a) || byName(a.name || a.key, b.name || b.key));
}

/** The relays among which the operator has to choose for a group. None if the dispatcher can choose. */
export function relaysToChooseFrom(relays: Relay[], groupId: string): Relay[] {
  const serving = relays.filter(({ groups }) => groups.some(({ id }) => id === groupId));
  const allBridge = serving.every(({ groups }) => groups.some(({ id, bridged }) => bridged && id === groupId));
  return serving.length > 1 && !allBridge ? serving : [];
}
