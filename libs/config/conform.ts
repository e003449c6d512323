import { z } from 'zod';
import { type MapShape, type Schema, type Shape, shapeOf, type UnionShape } from './shape.js';
import { nearest } from './suggest.js';
import {
  isEmpty,
  type KeyPath,
  type MapNode,
  type Mistake,
  type Origin,
  plainValue,
  type ScalarNode,
  sameIgnoringCase,
  type TreeNode,
} from './tree.js';

/** The keys for which it is not safe to take an empty value as left out, with what each expects. */
export const NEVER_EMPTY = z.registry<{ message: string }>();

/**
 * Reads a tree the way the schema means it: keys and choices in any letter case, `007` as text where text is expected,
 * empty values left out. Unknown and repeated keys are added to `mistakes`; judging the values is left to the schema.
 */
export function conform(node: TreeNode, schema: Schema, path: KeyPath, mistakes: Mistake[]): unknown {
  if (isEmpty(node)) return undefined;
  const shape = shapeOf(schema);
  if (shape.kind === 'union') return conformUnion(node, shape, path, mistakes);
  if (node.kind === 'scalar') return conformScalar(node, shape);
  if (node.kind === 'map' && shape.kind === 'map') return conformMap(node, shape, path, mistakes);
  if (node.kind === 'list' && shape.kind === 'list') {
    return node.items.map((item, index) => conform(item, shape.item, [...path, index], mistakes));
  }
  return plainValue(node);
}

function conformScalar({ text, value }: ScalarNode, shape: Shape): unknown {
  const word = text.trim();
  switch (shape.kind) {
    case 'text':
      return text;
    case 'number':
      return /^[+-]?\d+(\.\d+)?$/.test(word) ? Number(word) : value;
    case 'boolean':
      if (/^(true|yes|on)$/i.test(word)) return true;
      return /^(false|no|off)$/i.test(word) ? false : value;
    case 'choice':
      return shape.values.find((choice) => sameIgnoringCase(String(choice), word)) ?? value;
    default:
      return value;
  }
}

function conformMap(node: MapNode, shape: MapShape, path: KeyPath, mistakes: Mistake[]): object {
  const known = [...shape.keys.keys()];
  const seen = new Map<string, Origin>();
  const values: [string, unknown][] = [];
  for (const { key: typed, origin, node: child } of node.entries) {
    const key = known.find((name) => sameIgnoringCase(name, typed)) ?? typed;
    const schema = shape.keys.get(key) ?? shape.others;
    const first = seen.get(key);
    const here = [...path, key];
    if (schema === undefined) {
      // With the space after its colon left out, a key holds its value too, and that may be a secret.
      const shown = typed.replace(/([:=]).+/s, '$1...');
      mistakes.push({ origin, path: [...path, shown], message: `unknown key; ${adviceOnKey(typed, known)}` });
    } else if (first) {
      const where = first.line === undefined ? '' : ` (first on line ${first.line})`;
      mistakes.push({ origin, path: here, message: `expected this key once, got it again${where}` });
    } else {
      seen.set(key, origin);
      const message = NEVER_EMPTY.get(schema)?.message;
      if (!isEmpty(child)) values.push([key, conform(child, schema, here, mistakes)]);
      else if (message) mistakes.push({ origin, path: here, message });
    }
  }
  return Object.fromEntries(values);
}

function adviceOnKey(typed: string, known: string[]): string {
  if (/[:=]/.test(typed)) return 'write "key: value", with a colon and a space after the key';
  const suggestion = nearest(typed, known);
  return suggestion ? `did you mean ${suggestion}?` : `expected one of ${known.join(', ')}`;
}

/** Reads the node as the option that it fits best, and leaves a scalar that fits one as it is. */
function conformUnion(node: TreeNode, { options, tag }: UnionShape, path: KeyPath, mistakes: Mistake[]): unknown {
  if (node.kind === 'scalar' && options.some((option) => z.safeParse(option, node.value).success)) return node.value;
  const readings = options.map((option) => {
    const found: Mistake[] = [];
    const value = conform(node, option, path, found);
    const issues = z.safeParse(option, value).error?.issues ?? [];
    const wrongKind = issues.some(({ code, path }) => code !== 'custom' && (path.length === 0 || path[0] === tag));
    // An option of the wrong kind is no judge of which keys are unknown.
    if (wrongKind) return { value, found: [], misfit: Number.MAX_SAFE_INTEGER };
    return { value, found, misfit: found.length + issues.length };
  });
  const [best] = readings.sort((a, b) => a.misfit - b.misfit);
  mistakes.push(...(best?.found ?? []));
  return best?.value;
}
