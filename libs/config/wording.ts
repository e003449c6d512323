/** Puts zod's findings into plain words, and keeps secrets out of them. */
import type { z } from 'zod';
import { printable } from '../logging/printable.js';
import { formatOrigin, isEmpty, type KeyPath, locate, type Mistake, type TreeNode } from './tree.js';

const MAX_QUOTED_CHARACTERS = 80;
const HIDDEN = '***';
const SECRET_KEY = /pass(word|wd|phrase)|secret|token|credential|authorization|(key|pass|psk)s?$/i;

/** Each matches the text before a password, as group 1, and then the password. */
const PASSWORD_PLACES = [
  // scheme://user:password@host
  /^([a-z][\w+.-]*:\/\/).*(?=@)/is,
  // user:password@host, which is also how a SIP URI looks
  /^(?!sips?:[^:]*@|[a-z][\w+.-]*:\/\/)([^:]*:).*(?=@)/is,
  // scheme://user:password, cut short by a comment or a comma
  /^([a-z][\w+.-]*:\/\/[^:/@[]*:)(?!\d+(?:\/|$))[^@]+$/is,
  // ?password=...
  /((?:password|secret|token)s?\s*[:=]).*/is,
];

const TYPE_NAMES: Record<string, string> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  tuple: 'a list',
  object: 'keys and values',
  record: 'keys and values',
};

const FORMAT_NAMES: Record<string, string> = {
  ipv4: 'an IPv4 address',
  ipv6: 'an IPv6 address',
  cidrv4: 'an IPv4 subnet such as 10.0.0.0/24',
  cidrv6: 'an IPv6 subnet such as fd00::/64',
  url: 'a URL',
};

/** An error map for zod. A message that the schema gives itself takes precedence. */
export function expectation(issue: z.core.$ZodRawIssue): string {
  switch (issue.code) {
    case 'invalid_type':
      return `expected ${TYPE_NAMES[issue.expected] ?? 'a value'}`;
    case 'invalid_value':
      return `expected ${oneOf(issue.values.map(String))}`;
    case 'too_small':
      return `expected ${bound(issue.inclusive ? 'at least' : 'more than', issue.minimum, issue.origin)}`;
    case 'too_big':
      return `expected ${bound(issue.inclusive ? 'at most' : 'less than', issue.maximum, issue.origin)}`;
    case 'not_multiple_of':
      return `expected a multiple of ${issue.divisor}`;
    case 'invalid_format':
      return `expected ${FORMAT_NAMES[issue.format] ?? `text of the form ${issue.pattern ?? issue.format}`}`;
    case 'invalid_key':
      return `this key is not allowed: ${issue.issues.map(({ message }) => message).join('; ')}`;
    case 'invalid_union': {
      const choices = Array.isArray(issue.options) ? issue.options.map(String) : [];
      const kinds = issue.errors.flatMap((issues) => issues[0]?.message.replace(/^expected /, '') ?? []);
      return `expected ${oneOf([...new Set([...choices, ...kinds])])}`;
    }
    default:
      return 'expected another value';
  }
}

function oneOf(choices: string[]): string {
  return new Intl.ListFormat('en-GB', { type: 'disjunction' }).format(choices);
}

function bound(relation: string, limit: number | bigint, origin: string): string {
  const unit = { string: 'character', array: 'item' }[origin];
  return unit === undefined ? `${relation} ${limit}` : `${relation} ${limit} ${unit}${limit === 1 ? '' : 's'}`;
}

/** Places an issue in the tree. To a message that only says what was "expected", it adds what was typed. */
export function mistakesOf(issue: z.core.$ZodIssue, tree: TreeNode, parent: KeyPath = []): Mistake[] {
  const path = [...parent, ...issue.path];
  if (issue.code === 'invalid_union') {
    // Where only one option is the right kind of thing, its complaints say more than a list of the options.
    const [only, ...others] = issue.errors.filter((issues) => issues.every((inner) => inner.path.length > 0));
    if (only && others.length === 0) return only.flatMap((inner) => mistakesOf(inner, tree, path));
  }
  const { node, origin } = locate(tree, path);
  const secret = path.some((step) => SECRET_KEY.test(String(step)));
  let { message } = issue;
  if (node?.kind === 'scalar' && node.text !== '') {
    // A schema's own message may quote the value.
    message = replaceWhole(message, node.text, secret ? HIDDEN : withoutPassword(node.text));
  }
  if (message.startsWith('expected ') && !message.includes(', got ')) message += `, ${describe(node, secret)}`;
  return [{ origin, path, message }];
}

/** Replaces `text` wherever it is not just part of a longer word. */
function replaceWhole(message: string, text: string, replacement: string): string {
  return message.replaceAll(text, (match, at: number) =>
    /\w/.test(message.charAt(at - 1) + message.charAt(at + match.length)) ? match : replacement,
  );
}

function describe(node: TreeNode | undefined, secret: boolean): string {
  if (node === undefined) return 'but the key is missing';
  if (isEmpty(node)) return 'got nothing';
  if (node.kind === 'list') return node.items.length === 0 ? 'got an empty list' : `got a list of ${node.items.length}`;
  if (node.kind === 'map') return 'got keys and values';
  return secret ? 'got a value that is not shown' : `got "${shortened(withoutPassword(node.text))}"`;
}

/** Errs on the side of hiding: a password may hold any character, and the URL around it may be mistyped. */
function withoutPassword(text: string): string {
  return PASSWORD_PLACES.reduce((shown, place) => shown.replace(place, `$1${HIDDEN}`), text);
}

function shortened(text: string): string {
  return text.length > MAX_QUOTED_CHARACTERS ? `${text.slice(0, MAX_QUOTED_CHARACTERS)}...` : text;
}

/** "relay.yaml:12: groups[0].address: expected ..., got ..." */
export function formatMistake({ origin, path, message }: Mistake): string {
  const key = path
    .map((step) => (typeof step === 'number' ? `[${step}]` : `.${shortened(withoutPassword(String(step)))}`))
    .join('')
    .replace(/^\./, '');
  return printable([formatOrigin(origin), key, message].filter((part) => part !== '').join(': '));
}
