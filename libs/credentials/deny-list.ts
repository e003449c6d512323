/** Relays, and single certificates, that are shut out although the CA signed them. */
import { z } from 'zod';
import { readConfigFile } from '../config/load.js';
import { format, resolveListFile } from './list-file.js';

const denyFile = z.strictObject({
  format,
  relays: z.array(z.string().regex(/^[\w.-]{1,64}$/, "expected a relay's ID")).default([]),
  serials: z.array(z.string().regex(/^(0x)?[0-9a-f][0-9a-f:]*$/i, 'expected a serial number in hex')).default([]),
});

export interface DenyList {
  hasRelay(relayId: string): boolean;
  hasSerial(serial: string): boolean;
}

/** Throws a ConfigError that names each mistake. */
export function readDenyList(file: string): DenyList {
  const listed = resolveListFile(readConfigFile(file), denyFile);
  const [relays, serials] = [new Set(listed.relays), new Set(listed.serials.map(serialValue))];
  return { hasRelay: (relayId) => relays.has(relayId), hasSerial: (serial) => serials.has(serialValue(serial)) };
}

/** Tools differ in letter case, colons and leading zeros. */
function serialValue(serial: string): string {
  return serial.toLowerCase().replace(/^0x|:/g, '').replace(/^0+/, '');
}
