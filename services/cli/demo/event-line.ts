import { styleText } from 'node:util';
import type { Alarm } from '../../../libs/api/monp/gateway/v1/alarms.js';
import type { Event } from '../../../libs/api/monp/gateway/v1/events.js';
import { printable } from '../../../libs/logging/printable.js';

/** One event, for a person at a terminal. */
export function eventLine(event: Event): string {
  const time = event.occurredAt?.toTimeString().slice(0, 8);
  const place = event.groupId.replace(/^sip:|@.*$/g, '') || event.relayId;
  const line = printable(`${time}  ${place.padEnd(12)}${event.urgent ? '!' : ' '} ${describe(event)}`);
  return event.urgent && process.stdout.isTTY && process.stdout.hasColors() ? styleText('red', line) : line;
}

export function alarmLine({ kind, userId, onAir }: Alarm): string {
  return printable(`          alarm list    ${words(kind)} of ${userId}: ${words(onAir)}`);
}

function describe({ kind, userId }: Event): string {
  switch (kind?.$case) {
    case 'callStarted':
      return `call started: ${words(kind.value.callType)}, by ${kind.value.startedBy}`;
    case 'priorityRaised':
      return `priority raised: ${words(kind.value.callType)}, by ${userId}`;
    case 'priorityEnded':
      return `priority ended: ${words(kind.value.priority?.callType)}, by ${kind.value.endedBy || 'no person'}`;
    case 'stalePriorityHeard':
      return `stale priority heard: the ${words(kind.value.priority?.callType)} of ${userId} had been ended`;
    case 'participationChanged':
      return `control room ${kind.value.participation === 'PARTICIPATION_JOINED' ? 'joined' : 'left'} the call`;
    case 'privateCallRequested': {
      const { emergency, direction } = kind.value;
      return `${emergency ? 'emergency ' : ''}private call ${direction === 'DIRECTION_INCOMING' ? 'from' : 'to'} ${userId}`;
    }
    case 'privateCallEnded':
      return `private call with ${userId} ended: ${words(kind.value.cause)}`;
    case 'alertRaised':
      return `alert raised: ${userId} of ${kind.value.organization} ${kind.value.location.toString()}`.trimEnd();
    case 'messageReceived': {
      const { status, text } = kind.value;
      return `message from ${userId}: ${status ? `[${status.name}] ` : ''}${text}`;
    }
    case 'messageSent':
      return `message to ${kind.value.groupName || userId}: ${kind.value.text}`;
    case 'messageReported':
      return `message ${words(kind.value.state)}: ${userId}`;
    case 'talkEnded': {
      const { talker, duration: { seconds = 0, nanos = 0 } = {} } = kind.value;
      return `talk: ${(seconds + nanos / 1e9).toFixed(1)} s, by ${talker || 'an unknown radio'}`;
    }
    default: {
      const name = kind?.$case.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`) ?? 'unknown event';
      return userId ? `${name}: ${userId}` : name;
    }
  }
}

function words(enumName = ''): string {
  return enumName
    .replace(/^(CALL_TYPE|CAUSE|KIND|ON_AIR|STATE)_/, '')
    .replaceAll('_', ' ')
    .toLowerCase();
}
