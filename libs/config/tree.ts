/** Settings as they were typed, each knowing where. The file and the environment both end up in this form. */

/** A line of a file, or an environment variable, which has no line. */
export interface Origin {
  source: string;
  line?: number;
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
