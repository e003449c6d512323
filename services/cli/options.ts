import { ConfigError } from '../../libs/config/user-file.js';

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
