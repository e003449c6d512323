import { BlockList, isIP, isIPv4, isIPv6 } from 'node:net';
import { z } from 'zod';
import { LOG_LEVELS } from '../logging/logger.js';

/** Text that `parse` turns into a value, or refuses by returning nothing. */
export function parsedText<T>(expected: string, parse: (text: string) => T | undefined): z.ZodType<T, string> {
  return z.string({ error: expected }).transform((text, context) => {
    const value = parse(text.trim());
    if (value === undefined) context.addIssue({ code: 'custom', message: expected });
    return value ?? z.NEVER;
  });
}

const MILLISECONDS_PER_UNIT = new Map([
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['m', 60_000],
  ['s', 1000],
  ['ms', 1],
]);

/** "40ms", "1.5s", "10m", "2h" or "7d", as whole milliseconds. */
export const duration = parsedText(
  'expected a duration with a unit (ms, s, m, h or d), such as 40ms or 30s',
  (text) => {
    const [, amount, unit = ''] = /^(\d+(?:\.\d+)?|\.\d+)\s*([a-z]+)$/.exec(text.toLowerCase()) ?? [];
    const exact = Number(amount) * (MILLISECONDS_PER_UNIT.get(unit) ?? Number.NaN);
    const whole = Math.round(exact);
    // 1.1 * 1000 is not quite 1100 in floating point.
    return Number.isSafeInteger(whole) && Math.abs(exact - whole) < 0.001 ? whole : undefined;
  },
);

/** In the largest unit that needs no fraction. */
export function formatDuration(ms: number): string {
  if (ms === 0) return '0s';
  const [unit, size] = [...MILLISECONDS_PER_UNIT].find(([, size]) => ms % size === 0) ?? ['ms', 1];
  return `${ms / size}${unit}`;
}

export interface HostPort {
  host: string;
  /** 0 asks for any free port. */
  port: number;
}

/** Digits and dots alone are a mistyped IPv4 address, not a name. */
const HOST_NAME = /^(?![\d.]+$)[\w-]+(\.[\w-]+)*\.?$/;

export const hostPort = parsedText<HostPort>(
  'expected a host and a port up to 65535, such as 127.0.0.1:8080 or "[::1]:8080"',
  (text) => {
    const [, bracketed, plain = '', port] = /^(?:\[(.+)\]|([^:]+)):(\d{1,5})$/.exec(text) ?? [];
    const valid = bracketed === undefined ? isIPv4(plain) || HOST_NAME.test(plain) : isIPv6(bracketed);
    return valid && Number(port) <= 65_535 ? { host: bracketed ?? plain, port: Number(port) } : undefined;
  },
);

export function formatHostPort({ host, port }: HostPort): string {
  return isIPv6(host) ? `[${host}]:${port}` : `${host}:${port}`;
}

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8, 'ipv4');
LOOPBACK.addAddress('::1', 'ipv6');

/** Judges the text alone: no name but `localhost` counts, whatever it resolves to. */
export function isLoopback(host: string): boolean {
  return isIP(host) ? LOOPBACK.check(host, isIPv6(host) ? 'ipv6' : 'ipv4') : /^localhost\.?$/i.test(host);
}

export const logLevel = z.enum(LOG_LEVELS).default('info');
