import type { SoftRadio } from '../../radio/soft-radio.js';
import type { AddressBook } from './address-book.js';
import type { EventName } from './narration.js';
import type { Occurrences } from './occurrences.js';
import type { Recorder } from './recorder.js';

export class Refused extends Error {}
export class TimedOut extends Error {}

export interface Session {
  radio: SoftRadio;
  addresses: AddressBook;
  recorder: Recorder;
  events: Occurrences<EventName>;
  /** Aborts when the session ends. */
  signal: AbortSignal;
  say(line: string): void;
  quit(): void;
}
