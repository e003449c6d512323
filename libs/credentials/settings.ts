/** The configuration keys that name credential files. */
import { resolve } from 'node:path';
import { z } from 'zod';

export const filePath = z
  .string()
  .min(1)
  .refine((text) => !/-----|^monp_\S{43}$/.test(text), 'expected the path of a file, got its content');

export const keyPairFiles = { certFile: filePath, keyFile: filePath };

/** The same settings, with each key that ends in `File` resolved from `folder`. */
export function withFilesFrom<Settings>(folder: string, settings: Settings): Settings {
  if (typeof settings !== 'object' || settings === null) return settings;
  const files = Object.entries(settings).filter(([key, value]) => key.endsWith('File') && typeof value === 'string');
  return { ...settings, ...Object.fromEntries(files.map(([key, file]) => [key, resolve(folder, file)])) };
}
