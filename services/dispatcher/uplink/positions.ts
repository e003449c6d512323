import type { Alert } from '../../../libs/api/monp/gateway/v1/picture.js';
import { readPosition } from '../../../libs/location/position.js';

/** Sets `position` beside each `location`, at any depth of a decoded message. Answers whether it read any. */
export function addPositions(value: unknown): boolean {
  if (typeof value !== 'object' || value === null || value instanceof Uint8Array) return false;
  if (!isLocated(value)) return Object.values(value).map(addPositions).includes(true);
  value.position = readPosition(value.location);
  return value.position !== undefined;
}

function isLocated(value: object): value is Pick<Alert, 'location' | 'position'> {
  return 'location' in value && value.location instanceof Uint8Array;
}
