import { z } from 'zod';

/** The host goes into the console's Content-Security-Policy, so it may hold nothing but a name or an address. */
const TILE_URL = /^https?:\/\/(\{s\}\.)?([a-z\d.-]+|\[[a-f\d:]+\])(:\d{1,5})?\/\S*$/i;

function isTileUrl(url: string): boolean {
  return TILE_URL.test(url) && [/\{z\}/, /\{x\}/, /\{-?y\}/].every((place) => place.test(url));
}

/** The dispatcher's `console` key. */
export const consoleSettings = z.strictObject({
  tileUrl: z.string().refine(isTileUrl, 'expected a URL such as https://tiles.example.org/{z}/{x}/{y}.png').optional(),
  tileAttribution: z.string().max(500).optional(),
});

export type ConsoleSettings = z.output<typeof consoleSettings>;
