import {
  type Document,
  type ErrorCode,
  isAlias,
  isMap,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  parseDocument,
  type YAMLMap,
} from 'yaml';
import type { Entry, Mistake, Origin, TreeNode } from './tree.js';

/** Aliases can nest or multiply without end. */
const MAX_DEPTH = 32;
const MAX_NODES = 100_000;

const QUOTE_IT = 'put quotes around a value that starts with punctuation or contains ": "';

/** The library's own messages are not shown: they use the terms of the YAML grammar, and some quote the text. */
const SYNTAX_ADVICE: Partial<Record<ErrorCode, string>> = {
  TAB_AS_INDENT: 'indent with spaces, not tabs',
  BAD_INDENT: 'line this up with the keys or items beside it, and close any [ or { above it',
  BLOCK_AS_IMPLICIT_KEY: `check the indentation of this line and the next, and ${QUOTE_IT}`,
  MULTILINE_IMPLICIT_KEY: 'write "key: value", with a colon and a space after the key',
  MISSING_CHAR: 'a closing quote or bracket, a comma, a "- " or the ": " after a key is missing',
  BAD_DQ_ESCAPE: 'a backslash between double quotes starts an escape; use single quotes',
  MULTIPLE_DOCS: 'a second document starts here; remove the "---"',
};

class Unreadable extends Error {
  constructor(
    readonly origin: Origin,
    advice: string,
  ) {
    super(advice);
  }
}

/** Parses YAML into a tree, or into the mistakes that prevent it. */
export function parseYaml(text: string, originOf: (line: number) => Origin): TreeNode | Mistake[] {
  const lineCounter = new LineCounter();
  // Text copied from a web page has no-break spaces, which YAML would take for letters.
  const source = text.replaceAll('\u00a0', ' ');
  const document = parseDocument(source, { lineCounter, prettyErrors: false, uniqueKeys: false });
  const lastOffset = Math.max(0, text.trimEnd().length - 1);
  const originAt = (offset: number): Origin => originOf(lineCounter.linePos(Math.min(offset, lastOffset)).line);
  const mistake = (origin: Origin, advice: string): Mistake => ({
    origin,
    path: [],
    message: `not valid YAML: ${advice}`,
  });

  // An unknown tag is only a warning to YAML, which would read `token: !abc` as empty.
  const errors = [...document.errors, ...document.warnings.filter(({ code }) => code === 'TAG_RESOLVE_FAILED')];
  if (errors.length > 0) {
    const fences = [...text.matchAll(/^```/gm)];
    if (fences.length > 0)
      return fences.map(({ index }) => mistake(originAt(index), 'remove this Markdown code fence'));
    return errors
      .map(({ code, pos }) =>
        mistake(originAt(pos[0]), SYNTAX_ADVICE[code] ?? `check the indentation, and ${QUOTE_IT}`),
      )
      .filter(({ origin }, index, all) => origin.line !== all[index - 1]?.origin.line || index === 0);
  }
  try {
    return buildTree(document, originAt);
  } catch (error) {
    if (error instanceof Unreadable) return [mistake(error.origin, error.message)];
    throw error;
  }
}

function buildTree(document: Document, originAt: (offset: number) => Origin): TreeNode {
  let nodes = 0;
  // Resolving an alias searches the whole document.
  const anchors = new Map<unknown, unknown>();
  const originOf = (node: unknown, fallback: Origin): Origin =>
    isNode(node) && node.range ? originAt(node.range[0]) : fallback;

  function build(node: unknown, origin: Origin, depth: number): TreeNode {
    if (depth > MAX_DEPTH || ++nodes > MAX_NODES) {
      throw new Unreadable(origin, `more than ${MAX_NODES} values or ${MAX_DEPTH} levels, counting every *alias`);
    }
    if (isAlias(node)) {
      const anchored = anchors.get(node) ?? node.resolve(document);
      if (!anchored) throw new Unreadable(origin, `no &anchor comes before this *alias; ${QUOTE_IT}`);
      anchors.set(node, anchored);
      return build(anchored, origin, depth + 1);
    }
    if (isMap(node)) return { kind: 'map', origin, entries: buildEntries(node, origin, depth) };
    if (isSeq(node)) {
      return { kind: 'list', origin, items: node.items.map((item) => build(item, originOf(item, origin), depth + 1)) };
    }
    if (!isScalar(node) || node.value === '') return { kind: 'scalar', origin, text: '', value: null };
    return { kind: 'scalar', origin, text: node.source ?? String(node.value), value: node.value };
  }

  function buildEntries(map: YAMLMap, mapOrigin: Origin, depth: number): Entry[] {
    const entries = map.items.map((pair): Entry => {
      const origin = originOf(pair.key, mapOrigin);
      const key = build(pair.key, origin, depth + 1);
      if (key.kind !== 'scalar') throw new Unreadable(origin, `a list or map cannot be a key; ${QUOTE_IT}`);
      return { key: key.text, origin, node: build(pair.value, origin, depth + 1) };
    });
    return withMerges(entries);
  }

  return build(document.contents, originOf(document.contents, originAt(0)), 0);
}

/** `<<: *defaults` supplies the keys that a map does not set itself. */
function withMerges(entries: Entry[]): Entry[] {
  const merged = entries.filter(({ key }) => key !== '<<');
  for (const { origin, node } of entries.filter(({ key }) => key === '<<')) {
    for (const source of node.kind === 'list' ? node.items : [node]) {
      if (source.kind !== 'map') throw new Unreadable(origin, '"<<" takes a map or a list of maps');
      const taken = new Set(merged.map(({ key }) => key.toLowerCase()));
      merged.push(...source.entries.filter(({ key }) => !taken.has(key.toLowerCase())));
    }
  }
  return merged;
}
