/** How mistakes are told in the files that users bring. */
import { printable } from '../logging/printable.js';
import { TextFileError } from './text-file.js';
import type { Mistake } from './tree.js';
import { formatMistake } from './wording.js';

const MAX_REPORTED_MISTAKES = 100;
const MAX_QUOTED_CHARACTERS = 80;

/** The message has one line for each mistake: "FILE:LINE: key.path: expected ..., got ...". */
export class ConfigError extends Error {
  override readonly name = 'ConfigError';
  readonly code = 'INVALID_CONFIG';
}

export function report(mistakes: Mistake[]): ConfigError {
  const lines = [...new Set(mistakes.map(formatMistake))];
  const unreported = lines.splice(MAX_REPORTED_MISTAKES).length;
  if (unreported > 0) lines.push(`and ${unreported} more`);
  return new ConfigError(lines.join('\n'));
}

/** A file that cannot be read is a mistake in the configuration. */
export function readingFile<Content>(read: () => Content): Content {
  try {
    return read();
  } catch (error) {
    throw error instanceof TextFileError ? new ConfigError(printable(error.message), { cause: error }) : error;
  }
}

export function shortened(text: string): string {
  return text.length > MAX_QUOTED_CHARACTERS ? `${text.slice(0, MAX_QUOTED_CHARACTERS)}...` : text;
}
