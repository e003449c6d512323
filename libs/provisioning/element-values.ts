/** Reads the text of an element as its type in XML Schema Part 2. */
import { shortened } from '../config/user-file.js';
import type { XmlElement } from '../config/xml.js';

const SECOND = 1000;
const DURATION = /^P(?=.)(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)D)?(?:T(?=.)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+\.?\d*|\.\d+)S)?)?$/i;

export class UnreadableValue extends Error {
  constructor(
    readonly element: XmlElement,
    expected: string,
  ) {
    super(`expected ${expected}, got "${shortened(element.text)}"`);
  }
}

export function textIn({ text }: XmlElement): string | undefined {
  return text.replace(/\s+/g, ' ') || undefined;
}

export function booleanIn(element: XmlElement): boolean {
  if (!/^(true|false|1|0)$/i.test(element.text)) throw new UnreadableValue(element, 'true or false');
  return /^(true|1)$/i.test(element.text);
}

export function integerIn(element: XmlElement): number {
  if (!/^(\+?\d+|-0+)$/.test(element.text)) throw new UnreadableValue(element, 'a whole number with no unit');
  return Math.min(Math.abs(Number(element.text)), Number.MAX_SAFE_INTEGER);
}

export function hexIn(element: XmlElement): number {
  if (!/^[\da-f]{1,8}$/i.test(element.text)) throw new UnreadableValue(element, 'hex digits, such as 01');
  return Number.parseInt(element.text, 16);
}

/** In milliseconds. */
export function durationIn(element: XmlElement): number {
  const parts = DURATION.exec(element.text);
  if (!parts) throw new UnreadableValue(element, 'a duration such as PT30S or PT1M30S');
  const [years, months, days = 0, hours = 0, minutes = 0, seconds = 0] = parts
    .slice(1)
    .map((part) => Number(part ?? 0));
  if (years || months) throw new UnreadableValue(element, 'no years or months (a minute is PT1M)');
  return Math.min(Math.round((((days * 24 + hours) * 60 + minutes) * 60 + seconds) * SECOND), Number.MAX_SAFE_INTEGER);
}
