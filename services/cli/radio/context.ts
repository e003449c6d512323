import type { SoftRadio } from '../../radio/soft-radio.js';
import type { AddressBook } from './address-book.js';
import type { EventCounter } from './event-counter.js';
import type { EventName } from './narration.js';
import type { Recorder } from './recorder.js';

/** What the typed commands work with. */
export interface RadioContext {
  radio: SoftRadio;
  addresses: AddressBook;
  recorder: Recorder;
  events: EventCounter<EventName>;
  /** Aborts when the user quits. */
  signal: AbortSignal;
  say(line: string): void;
  quit(): void;
}
