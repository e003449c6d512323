import type { CallType } from '../../../libs/api/monp/gateway/v1/picture.js';
import { MINUTE_MS } from '../../../libs/timing/units.js';

const CLOCK = new Intl.DateTimeFormat('en-GB', { timeStyle: 'medium' });
const DAY = new Intl.DateTimeFormat('en-GB', { day: 'numeric', month: 'short' });

/** Puts "Engine 2" before "Engine 10". */
export const byName = new Intl.Collator('en', { numeric: true }).compare;

/** How much something matters. It chooses a colour and a shape, and always comes with words. */
export type Tone = 'emergency' | 'warning' | 'active' | 'good' | 'quiet';

const CALL_TYPES: Partial<Record<CallType, { words: string; tone: Tone; rank: number }>> = {
  CALL_TYPE_EMERGENCY: { words: 'Emergency', tone: 'emergency', rank: 2 },
  CALL_TYPE_IMMINENT_PERIL: { words: 'Imminent peril', tone: 'warning', rank: 1 },
  CALL_TYPE_BROADCAST: { words: 'Broadcast', tone: 'active', rank: 0 },
};

export function aboutCallType(type: CallType | undefined): { words: string; tone: Tone; rank: number } {
  return (type && CALL_TYPES[type]) ?? { words: 'In call', tone: 'active', rank: 0 };
}

export function millisOf(time: string | undefined): number {
  return time ? Date.parse(time) : 0;
}

/** A duration comes as "1.500s". Answers to a tenth of a second. */
export function secondsOf(duration = '0s'): number {
  return Math.round(10 * Number.parseFloat(duration)) / 10;
}

export function clockTime(millis: number): string {
  return CLOCK.format(millis);
}

export function dayAndTime(millis: number): string {
  return `${DAY.format(millis)} ${clockTime(millis)}`;
}

/** As a stopwatch shows it. A relay's clock may run ahead, so it never goes below zero. */
export function stopwatch(ms: number): string {
  const seconds = Math.max(0, Math.floor(ms / 1000));
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  if (hours >= 48) return `${Math.floor(hours / 24)} days`;
  const two = (count: number): string => String(count).padStart(2, '0');
  return `${hours > 0 ? `${hours}:${two(minutes)}` : minutes}:${two(seconds % 60)}`;
}

export function ago(ms: number): string {
  const minutes = Math.floor(ms / MINUTE_MS);
  if (minutes < 1) return 'just now';
  if (minutes < 60) return `${minutes} min ago`;
  return minutes < 48 * 60 ? `${Math.floor(minutes / 60)} h ago` : `${Math.floor(minutes / 1440)} days ago`;
}

/** A radio's text, unable to reorder or break the words around it (Unicode Standard Annex #9). */
export function isolated(text: string): string {
  return `\u2068${text.replace(/[\p{Cc}\p{Zl}\p{Zp}\u202A-\u202E\u2066-\u2069]/gu, '\uFFFD')}\u2069`;
}

/** The name if there is one, and the ID otherwise. */
export function called(name: string, id: string): string {
  return isolated(name || id);
}

/** `CAUSE_NO_ANSWER` as "no answer". */
export function causeInWords(cause: string): string {
  return cause
    .replace(/^.*?CAUSE_/, '')
    .replaceAll('_', ' ')
    .toLowerCase();
}

export function sentence(words: string): string {
  return `${words.charAt(0).toUpperCase()}${words.slice(1)}${/[.?!]$/.test(words) ? '' : '.'}`;
}

export function matches(search: string, texts: string[]): boolean {
  const wanted = search.trim().toLowerCase();
  return texts.some((text) => text.toLowerCase().includes(wanted));
}
