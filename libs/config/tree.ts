/** Settings as they were typed, each knowing where. The file, the environment and other documents all end up in this form. */

/** A line of a file, or an environment variable, which has no line. */
export interface Origin {
  source: string;
  line?: number;
  /** How the value was read, if it was not typed as it stands. */
  reading?: string;
}

export interface ScalarNode {
  kind: 'scalar';
  origin: Origin;
  /** As typed: "007". */
  text: string;
  /** As YAML reads it: 7. Null for an empty value. */
  value: unknown;
}

interface ListNode {
  kind: 'list';
  origin: Origin;
  items: TreeNode[];
}

export interface MapNode {
  kind: 'map';
  origin: Origin;
  /** In the order typed, duplicates included. */
  entries: Entry[];
}

export interface Entry {
  key: string;
  origin: Origin;
  node: TreeNode;
}

export type TreeNode = ScalarNode | ListNode | MapNode;

export type KeyPath = readonly PropertyKey[];

export interface Mistake {
  origin: Origin;
  path: KeyPath;
  message: string;
}

export function isEmpty(node: TreeNode): boolean {
  return node.kind === 'scalar' && node.value === null;
}

export function sameIgnoringCase(a: string, b: string): boolean {
  return a.toLowerCase() === b.toLowerCase();
}

/** The value as YAML reads it, with no schema to guide it. */
export function plainValue(node: TreeNode): unknown {
  switch (node.kind) {
    case 'scalar':
      return node.value;
    case 'list':
      return node.items.map(plainValue);
    case 'map':
      return Object.fromEntries(node.entries.map((entry) => [entry.key, plainValue(entry.node)]));
  }
}

/** The node at `path`, if there is one, and where it or else its nearest parent was typed. */
export function locate(node: TreeNode, path: KeyPath): { node?: TreeNode; origin: Origin } {
  const [step, ...rest] = path;
  if (step === undefined) return { node, origin: node.origin };
  let child: TreeNode | undefined;
  if (node.kind === 'list') child = node.items[Number(step)];
  if (node.kind === 'map') {
    const exact = node.entries.find(({ key }) => key === step);
    child = (exact ?? node.entries.find(({ key }) => sameIgnoringCase(key, String(step))))?.node;
  }
  return child ? locate(child, rest) : { origin: node.origin };
}

export function withNode(parent: TreeNode | undefined, [step, ...rest]: KeyPath, node: TreeNode): TreeNode {
  if (step === undefined) return node;
  const origin = parent && !isEmpty(parent) ? parent.origin : node.origin;
  if (typeof step === 'number') {
    const items = parent?.kind === 'list' ? parent.items : [];
    return { kind: 'list', origin, items: items.toSpliced(step, 1, withNode(items[step], rest, node)) };
  }
  const key = String(step);
  const entries = parent?.kind === 'map' ? parent.entries : [];
  const old = entries.find((entry) => sameIgnoringCase(entry.key, key));
  const entry = { key, origin: old?.origin ?? node.origin, node: withNode(old?.node, rest, node) };
  return { kind: 'map', origin, entries: old ? entries.with(entries.indexOf(old), entry) : [...entries, entry] };
}

/** Whether anything was typed at `path`, or in the place of a map on the way to it. */
export function isTyped(node: TreeNode | undefined, [step, ...rest]: KeyPath): boolean {
  if (node === undefined || isEmpty(node)) return false;
  return step === undefined || node.kind !== 'map' || isTyped(locate(node, [step]).node, rest);
}

/** A plain value, as if it had been typed at `origin`. */
export function nodeOf(value: unknown, origin: Origin): TreeNode {
  if (Array.isArray(value)) return { kind: 'list', origin, items: value.map((item) => nodeOf(item, origin)) };
  if (typeof value !== 'object' || value === null) return { kind: 'scalar', origin, text: String(value), value };
  const entries = Object.entries(value).map(([key, child]) => ({ key, origin, node: nodeOf(child, origin) }));
  return { kind: 'map', origin, entries };
}

export function formatOrigin({ source, line }: Origin): string {
  return line === undefined ? source : `${source}:${line}`;
}
