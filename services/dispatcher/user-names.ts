import type { DescField, DescMessage } from '@bufbuild/protobuf';
import { nameOf, type Roster } from '../../libs/provisioning/roster.js';

type Decoded = Record<string, unknown>;

/**
 * Names the users in a decoded message, at any depth, and answers whether it named any. proto/ says where by its
 * field names alone: `user_name` goes with `user_id`, `talker_name` with `talker`, and `started_by_name` with
 * `started_by`.
 */
export function addNames(type: DescMessage, message: unknown, roster: Roster): boolean {
  if (roster.size === 0 || !isDecoded(message)) return false;
  let named = false;
  for (const field of type.fields) {
    const userId = message[idFieldOf(field.localName) ?? ''];
    const name = typeof userId === 'string' ? nameOf(roster, userId) : undefined;
    if (name !== undefined) message[field.localName] = name;
    const namedWithin = field.fieldKind === 'message' && addNames(field.message, fieldValue(message, field), roster);
    named ||= name !== undefined || namedWithin;
  }
  return named;
}

function idFieldOf(nameField: string): string | undefined {
  if (nameField === 'userName') return 'userId';
  return /ByName$|^(talker|peer)Name$/.test(nameField) ? nameField.slice(0, -'Name'.length) : undefined;
}

function fieldValue(message: Decoded, { oneof, localName }: DescField): unknown {
  if (!oneof) return message[localName];
  const chosen = message[oneof.localName];
  return isDecoded(chosen) && chosen.$case === localName ? chosen.value : undefined;
}

function isDecoded(value: unknown): value is Decoded {
  return typeof value === 'object' && value !== null;
}
