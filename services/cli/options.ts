import { ConfigError } from '../../libs/config/user-file.js';
import { duration } from '../../libs/config/values.js';

const MAX_ID_LENGTH = 255;

export function wholeNumber(option: string, typed: string, min: number, max: number): number {
  const value = /^\d+$/.test(typed) ? Number(typed) : Number.NaN;
  if (value >= min && value <= max) return value;
  throw new ConfigError(`${option}: expected ${min} to ${max}, got "${typed}"`);
}

export function oneOf<Choice extends string>(option: string, typed: string, choices: readonly Choice[]): Choice {
  const choice = choices.find((name) => name.toLowerCase() === typed.toLowerCase());
  if (choice) return choice;
  throw new ConfigError(
    `${option}: expected ${new Intl.ListFormat('en-GB', { type: 'disjunction' }).format(choices)}, got "${typed}"`,
  );
}

export function mcpttId(what: string, typed: string): string {
  if (/^\S+$/.test(typed) && typed.length <= MAX_ID_LENGTH) return typed;
  const expected = `an MCPTT ID of 1 to ${MAX_ID_LENGTH} characters with no spaces, such as sip:name@example.org`;
  throw new ConfigError(`${what}: expected ${expected}, got "${typed}"`);
}

export function milliseconds(what: string, typed: string): number {
  const { data, error } = duration.safeParse(typed);
  if (data === undefined) throw new ConfigError(`${what}: ${error?.issues[0]?.message}, got "${typed}"`);
  return data;
}
