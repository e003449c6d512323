import type { Command } from '../../../libs/api/monp/gateway/v1/commands.js';
import type { SendCommandRequest } from '../../../libs/api/monp/gateway/v1/control_room.js';
import type { CallType } from '../../../libs/api/monp/gateway/v1/picture.js';
import { MINUTE_MS } from '../../../libs/timing/units.js';
import { checkAlarmAction, isAlarmAction } from '../alarms/handling.js';
import { checkMarkRead } from '../messages/reading.js';
import { checkSendMessage } from '../messages/sending.js';
import { invalid, Refused } from '../refusal.js';
import { messageType } from '../schema.js';

const DEFAULT_TIMEOUT_MS = 5_000;
const MAX_TIMEOUT_MS = MINUTE_MS;
/** Commands are logged, so what they hold is bounded. */
const MAX_ID_LENGTH = 1024;
const MAX_KEY_LENGTH = 128;
const MAX_OPERATOR_LENGTH = 64;

const ACTIONS = messageType('Command').fields;
const PRIORITIES: CallType[] = ['CALL_TYPE_EMERGENCY', 'CALL_TYPE_IMMINENT_PERIL'];

export type Action = NonNullable<Command['action']>;

/** Checks all that can be checked without knowing any state. */
export function validateCommand(request: SendCommandRequest): { action: Action; timeoutMs: number } {
  const { command, idempotencyKey, timeout } = request;
  const action = command?.action;
  if (!action) {
    throw new Refused('INVALID_REQUEST', `command: expected one of ${ACTIONS.map(({ name }) => name).join(', ')}`);
  }
  checkAction(action);
  checkLength('relay_id', request.relayId);
  if ([...idempotencyKey].length > MAX_KEY_LENGTH) {
    throw invalid('idempotency_key', `at most ${MAX_KEY_LENGTH} characters`, idempotencyKey);
  }
  const timeoutMs = timeout ? timeout.seconds * 1000 + timeout.nanos / 1e6 : DEFAULT_TIMEOUT_MS;
  if (timeoutMs <= 0 || timeoutMs > MAX_TIMEOUT_MS) {
    throw invalid('timeout', `more than 0s and at most ${MAX_TIMEOUT_MS / 1000}s`, `${timeoutMs / 1000}s`);
  }
  return { action, timeoutMs };
}

function checkLength(field: string, id: string): void {
  if (id.length > MAX_ID_LENGTH) throw invalid(field, `at most ${MAX_ID_LENGTH} characters`, id);
}

/** In every action but `send_message`, a field that names something (`group_id`, `alert_id`...) is required. */
function checkAction(action: Action): void {
  const declared = ACTIONS.find(({ jsonName }) => jsonName === action.$case);
  const path = `command.${declared?.name}`;
  const values = new Map<string, unknown>(Object.entries(action.value));
  for (const { name, jsonName } of declared?.message?.fields ?? []) {
    const value = values.get(jsonName);
    if (name.endsWith('_id') && value === '' && action.$case !== 'sendMessage')
      throw new Refused('INVALID_REQUEST', `${path}.${name}: required`);
    if (name.endsWith('_id') && typeof value === 'string') checkLength(`${path}.${name}`, value);
    if (value === 'UNRECOGNIZED') throw new Refused('INVALID_REQUEST', `${path}.${name}: not a known value`);
  }
  if ('operator' in action.value && [...action.value.operator].length > MAX_OPERATOR_LENGTH) {
    throw invalid(`${path}.operator`, `at most ${MAX_OPERATOR_LENGTH} characters`, action.value.operator);
  }
  if (action.$case === 'sendMessage') checkSendMessage(path, action.value);
  if (action.$case === 'markMessagesRead') checkMarkRead(path, action.value);
  if (isAlarmAction(action)) checkAlarmAction(path, action);
  if (action.$case === 'startCall' && action.value.callType === 'CALL_TYPE_BROADCAST') {
    throw new Refused('INVALID_REQUEST', `${path}.call_type: a broadcast is started with start_broadcast`);
  }
  if (action.$case === 'upgradeCall' && !PRIORITIES.includes(action.value.callType)) {
    throw invalid(`${path}.call_type`, PRIORITIES.join(' or '), action.value.callType);
  }
}
