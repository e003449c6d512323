/** MCData datagrams, spelt out in hex so that the codec is not checked against itself. They are model-derived. */
import { decode } from '../../libs/monp/decode.js';

export const lve = (text: string) =>
  Buffer.byteLength(text).toString(16).padStart(4, '0') + Buffer.from(text).toString('hex');

export const T = '006b49d200';
export const C = '11111111111141118111111111111111';
export const M = '22222222222242228222222222222222';
export const R = '33333333333343338333333333333333';

export const octets = (hex: string) => Buffer.from(hex.replaceAll(' ', ''), 'hex');
export const carrier = (hex: string) => decode(octets(hex), 'standard').message;

const payload = (hex: string) => `78 ${(hex.length / 2).toString(16).padStart(4, '0')} ${hex}`;
export const TEXT = (text: string) => payload(`01${Buffer.from(text).toString('hex')}`);
export const STATUS = (id: number) => payload(`06${id.toString(16).padStart(4, '0')}`);
/** 40.6892 N, 74.0445 W, or `steps` of about a metre north of there. */
export const LOCATION = (steps = 0) => payload(`05${(0x39de7c + steps).toString(16)}cb589c`);

let count = 0;

/** A message with a new ID, unless one is given. `tagged` comes before the payloads. */
export function sds(sender: string, tagged: string, payloads: string[], id = (++count).toString(16).padStart(32, '0')) {
  return `15 07 ${T} 0${payloads.length} ${C} ${id} ${lve(sender)} ${tagged} ${payloads.join(' ')}`;
}
