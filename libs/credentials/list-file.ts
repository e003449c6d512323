/** What the tokens file and the deny list share: YAML with a format version, read like a configuration. */
import { z } from 'zod';
import { type ConfigDocument, resolveConfig } from '../config/load.js';

export const FORMAT = 1;

export const format = z
  .int()
  .min(1)
  .max(FORMAT, `expected ${FORMAT}, got a newer format; upgrade monp-gateway`)
  .default(FORMAT);

/** No environment variable overrides these files. */
export function resolveListFile<Schema extends z.ZodType>(document: ConfigDocument, schema: Schema): z.output<Schema> {
  return resolveConfig(document, schema, '', {});
}
