/** Bearer tokens, and the file that holds their hashes. */
import { createHash, randomBytes } from 'node:crypto';
import { z } from 'zod';
import { readConfigFile } from '../config/load.js';
import { isEmpty, locate, type Mistake, type TreeNode } from '../config/tree.js';
import { ConfigError, report } from '../config/user-file.js';
import { format, resolveListFile } from './list-file.js';

/** Each may do all that those before it may. */
export const ROLES = ['viewer', 'operator'] as const;
export type Role = (typeof ROLES)[number];

const MAX_TOKENS = 5_000;
const SOME_GROUPS = 'expected at least one group; leave the key out to allow every group';

export const tokenEntry = z.strictObject({
  name: z.string().regex(/^[\w.@-]{1,64}$/, 'expected 1 to 64 letters, digits, dots, dashes, underscores and @'),
  role: z.enum(ROLES),
  groups: z
    .array(z.string().regex(/^[^\s,]{1,255}$/, 'expected one group ID, such as sip:fire-1@example.org'))
    .min(1, SOME_GROUPS)
    .optional(),
  sha256: z
    .string()
    .regex(/^[0-9a-f]{64}$/i, 'expected the SHA-256 of the token in 64 hex digits, never the token itself')
    .toLowerCase(),
});

export type TokenEntry = z.output<typeof tokenEntry>;

const tokensFile = z
  .strictObject({ format, tokens: z.array(tokenEntry).max(MAX_TOKENS).default([]) })
  .superRefine(({ tokens }, context) => {
    for (const key of ['name', 'sha256'] as const) {
      const seen = new Set<string>();
      for (const [index, token] of tokens.entries()) {
        const message = 'expected one that no other token has, got the same again';
        if (seen.has(token[key])) context.addIssue({ code: 'custom', path: ['tokens', index, key], message });
        seen.add(token[key]);
      }
    }
  });

/** The prefix lets a secret scanner, or a person, tell what it is. */
export function drawToken(): string {
  return `monp_${randomBytes(32).toString('base64url')}`;
}

/** A token is 256 random bits, so a slow or salted hash would add nothing. */
export function hashToken(token: string): string {
  return createHash('sha256').update(token).digest('hex');
}

/** Throws a ConfigError that names each mistake. */
export function readTokens(file: string): TokenEntry[] {
  try {
    return parseTokens(file);
  } catch (error) {
    // A token that was pasted into the file must not go on into a log.
    throw error instanceof ConfigError ? new ConfigError(error.message.replace(/monp_[\w-]{43}/g, 'monp_***')) : error;
  }
}

function parseTokens(file: string): TokenEntry[] {
  const document = readConfigFile(file);
  const { tokens } = resolveListFile(document, tokensFile);
  const mistakes = tokens.flatMap((_token, index) => emptiedGroups(document.tree, index));
  if (mistakes.length > 0) throw report(mistakes);
  return tokens;
}

/** An empty key counts as left out elsewhere. Here, deleting a token's last group would then give it all of them. */
function emptiedGroups(tree: TreeNode, index: number): Mistake[] {
  const path = ['tokens', index, 'groups'];
  const { node, origin } = locate(tree, path);
  return node && isEmpty(node) ? [{ origin, path, message: SOME_GROUPS }] : [];
}
