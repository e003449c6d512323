/** What a message's payloads say to a person. */
import type { Payload, SdsMessage } from './messages.js';

export interface Content {
  /** The text and link payloads, one to a line. */
  text?: string;
  status?: number;
  /** Degrees north and east, and metres. */
  position?: { latitude: number; longitude: number; altitude?: number };
}

/**
 * It is empty for a message that names an application (9.3.2.4). A status is read as whichever of its two codings
 * `isListed`, and failing that as the likelier.
 */
export function contentOf(message: SdsMessage, isListed: (status: number) => boolean = () => false): Content {
  if (message.applicationId !== undefined || message.extendedApplicationIdHex !== undefined) return {};
  const content: Content = {};
  const altitude = message.payloads.find((payload) => payload.type === 'LOCATION_ALTITUDE')?.metres;
  for (const payload of message.payloads) {
    if (payload.type === 'LOCATION') {
      content.position ??= { latitude: payload.latitude, longitude: payload.longitude, altitude };
    } else if (payload.type === 'ENHANCED_STATUS') {
      content.status ??= isListed(payload.status) ? payload.status : (payload.asDigits ?? payload.status);
    } else if ('text' in payload && payload.type !== 'LOCATION_TIMESTAMP') {
      // A radio written in C may send its string's terminator too.
      const line = payload.text.endsWith('\0') ? payload.text.slice(0, -1) : payload.text;
      if (line !== '') content.text = content.text === undefined ? line : `${content.text}\n${line}`;
    }
  }
  return content;
}

export function payloadsOf({ text, status, position }: Content): Payload[] {
  const payloads: Payload[] = [];
  if (text !== undefined) payloads.push({ type: 'TEXT', text });
  if (status !== undefined) payloads.push({ type: 'ENHANCED_STATUS', status });
  if (position) payloads.push({ type: 'LOCATION', latitude: position.latitude, longitude: position.longitude });
  if (position?.altitude !== undefined)
    payloads.push({ type: 'LOCATION_ALTITUDE', metres: Math.round(position.altitude) });
  return payloads;
}
