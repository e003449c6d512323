/** Texts, statuses and positions, as they are typed and shown. */
import { ConfigError } from '../../../libs/config/user-file.js';
import { readPosition } from '../../../libs/location/position.js';
import type { Draft } from '../../../libs/mcdata/client.js';
import { contentOf } from '../../../libs/mcdata/content.js';
import type { SdsMessage, SdsNotification } from '../../../libs/mcdata/messages.js';
import { mcpttId } from '../options.js';
import type { RadioContext } from './context.js';
import { CommandRefused } from './errors.js';
import type { Narration } from './narration.js';

const HIGHEST_STATUS = 65_535;

export function sendText(
  context: RadioContext,
  words: string[],
  peer?: { userId: string; address: string },
): Promise<void> {
  if (words.length === 0) throw new ConfigError('expected some text');
  return send(context, { text: words.join(' '), dispositionRequest: 'DELIVERY_AND_READ' }, peer);
}

export function sendPrivateText(context: RadioContext, [id = '', ...words]: string[]): Promise<void> {
  const userId = mcpttId('ID', id);
  const address = context.addresses.addressOf(userId);
  if (!address) throw new CommandRefused(`the address of ${userId} is not known; use --peer`);
  return sendText(context, words, { userId, address });
}

export function sendStatus(context: RadioContext, [typed = '']: string[]): Promise<void> {
  if (/^\d+$/.test(typed) && Number(typed) <= HIGHEST_STATUS) return send(context, { status: Number(typed) });
  throw new ConfigError(`expected a status from 0 to ${HIGHEST_STATUS}, got "${typed}"`);
}

export function sendPosition(context: RadioContext, words: string[]): Promise<void> {
  const position = readPosition(Buffer.from(words.join(' ')));
  if (!position) throw new ConfigError('expected degrees north and east, such as 51.5007,-0.1246');
  return send(context, { position });
}

async function send(
  { radio, signal }: RadioContext,
  draft: Draft,
  peer?: { userId: string; address: string },
): Promise<void> {
  const outcome = radio.sendMessage(draft, peer);
  if (typeof outcome === 'string') throw new CommandRefused(outcome);
  await radio.settled(signal);
}

/** Undefined for a message that says nothing to a person. */
export function narrateMessage(message: SdsMessage): Narration | undefined {
  const { text, status, position } = contentOf(message);
  const parts = [
    text,
    status !== undefined && `status ${status}`,
    position && `at ${position.latitude.toFixed(5)},${position.longitude.toFixed(5)}`,
  ].filter(Boolean);
  if (parts.length === 0) return undefined;
  const name = text === undefined && status === undefined ? 'position-heard' : 'message-heard';
  return [name, `${message.senderId}${message.recipientId ? ' to you' : ''}: ${parts.join('; ')}`];
}

export function narrateReport({ senderId = 'an unknown user', disposition }: SdsNotification): Narration {
  if (disposition === 'DELIVERED') return ['message-delivered', `${senderId} has received your message`];
  if (disposition.endsWith('READ')) return ['message-read', `${senderId} has read your message`];
  return ['message-undelivered', `${senderId} could not take your message`];
}
