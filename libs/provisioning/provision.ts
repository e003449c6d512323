/** Fills in one section of a relay's configuration from the radios' documents, by the table of elements. */
import type { Service } from '../calls/carrier.js';
import { TIMERS } from '../calls/timers.js';
import { isTyped, locate, type Mistake, nodeOf, plainValue, type TreeNode, withNode } from '../config/tree.js';
import { duration, formatDuration } from '../config/values.js';
import type { XmlElement } from '../config/xml.js';
import type { Profile } from '../monp/messages.js';
import { DOCUMENT_KINDS, type RadioDocument, select } from './document.js';
import { UnreadableValue } from './element-values.js';
import { type Context, ROWS, type Row, type Section } from './elements.js';
import { boundsOf } from './protocol-values.js';

export interface Target {
  section: Section;
  /** The first chooses the rows, and a value must suit them all. */
  profiles: Profile[];
  service: Service;
  userId?: string;
  /** What was typed at the relay's level for this section to take, which wins over a document too. */
  inherited?: TreeNode;
}

export interface Findings {
  mistakes: Mistake[];
  /** What was done with a value that could not be used as it stands. */
  notes: Mistake[];
}

/** An element is not read if its key is typed, so the YAML can stand in for one that is wrong. */
export function provision(typed: TreeNode, documents: RadioDocument[], target: Target, findings: Findings): TreeNode {
  const inOrder = DOCUMENT_KINDS.flatMap((kind) => documents.filter((document) => document.kind === kind));
  let tree = typed;
  for (const document of inOrder) {
    const own = { ...document, body: withRulesFor(target.userId, document.body) };
    for (const row of ROWS[document.kind].filter((each) => appliesTo(target, each))) {
      const path = row.key?.split('.');
      if (path && (isTyped(tree, path) || isTyped(target.inherited, path))) continue;
      const node = readRow(row, own, target, findings);
      if (path && node) tree = withNode(tree, path, node);
    }
  }
  return isTyped(typed, ['timers', 'TFE1']) ? tree : withLastingAlerts(tree, target, findings);
}

/** The names of the elements that give nothing in this profile and service. */
export function unreadIn({ kind, body }: RadioDocument, target: Omit<Target, 'section'>): string[] {
  const rows = ROWS[kind].filter((row) => row.sections.some((section) => appliesTo({ ...target, section }, row)));
  const read = new Set(rows.flatMap(({ path }) => select(body, path.replace(/\/@.*/, ''))));
  const unread = (element: XmlElement): string[] => {
    if (read.has(element)) return [];
    const below = element.children.flatMap(unread);
    const isPartlyRead = element.children.some((child) => !below.includes(child.name));
    return isPartlyRead ? below : [element.name];
  };
  return [...new Set(body.children.flatMap(unread))];
}

function appliesTo({ section, profiles, service }: Target, row: Row): boolean {
  return (
    row.sections.includes(section) &&
    (row.profile ?? profiles[0]) === profiles[0] &&
    (row.service ?? service) === service
  );
}

function readRow(row: Row, { file, body }: RadioDocument, target: Target, findings: Findings): TreeNode | undefined {
  const found = select(body, row.path).filter((each) => row.only?.(target.userId, each) ?? true);
  const name = row.path.slice(row.path.lastIndexOf('/') + 1);
  const element = found[0] ?? (row.absent === undefined ? undefined : { ...body, name, text: row.absent });
  if (element === undefined) return undefined;
  const about = ({ line, name }: XmlElement, message: string): Mistake => ({
    origin: { source: file, line },
    path: [name],
    message,
  });
  const note = (message: string): undefined => void findings.notes.push(about(element, message));
  const context = { body, all: found.length > 0 ? found : [element], userId: target.userId, note };

  const other = row.repeats ? undefined : found.find(({ text }) => text !== element.text);
  if (other) {
    // The schemas let a section be repeated, but not an element within one.
    const outcome = areSiblings(body, element, other) ? 'mistakes' : 'notes';
    const fix = { mistakes: '; remove one of the two', notes: ', which is used' }[outcome];
    findings[outcome].push(about(other, `line ${element.line} gives another value${fix}`));
  }
  try {
    const reading = found.length === 0 ? `no <${name}>` : row.unitUnconfirmed ? 'unit unconfirmed' : undefined;
    const items = (row.isList ? found : [element]).flatMap((each) => {
      const value = usable(row.read(each, context), row, target, context);
      return value === undefined ? [] : nodeOf(value, { source: file, line: each.line, reading });
    });
    return row.isList ? { kind: 'list', origin: { source: file, line: element.line }, items } : items[0];
  } catch (error) {
    if (!(error instanceof UnreadableValue)) throw error;
    const fix = row.key ? `correct it, or set ${row.key} in the relay's YAML` : 'correct it';
    findings.mistakes.push(about(error.element, `${error.message}; ${fix}`));
    return undefined;
  }
}

function areSiblings({ children }: XmlElement, a: XmlElement, b: XmlElement): boolean {
  return children.includes(a) ? children.includes(b) : children.some((child) => areSiblings(child, a, b));
}

/** As the YAML would have it. Tools write 0 for what nobody filled in; any other number is brought into range. */
function usable(value: unknown, row: Row, { profiles }: Target, { note }: Context): unknown {
  const [table, name = ''] = row.key?.split('.') ?? [];
  const bounds = table === 'timers' || table === 'counters' ? boundsOf(name, profiles) : row.bounds;
  if (typeof value !== 'number' || bounds === undefined) return value;
  if (value === 0) return note('0 is taken to mean that it is not set');
  const shown = (amount: number): string | number => (table === 'timers' ? formatDuration(amount) : amount);
  const nearest = Math.min(Math.max(value, bounds.min), bounds.max);
  if (nearest !== value) {
    note(`${shown(value)} is outside ${shown(bounds.min)} to ${shown(bounds.max)}, so ${shown(nearest)} is used`);
  }
  return shown(nearest);
}

/** RFC 4745 clause 7.1: a rule that names its users is for them alone. No other condition is judged. */
function withRulesFor(userId: string | undefined, element: XmlElement): XmlElement {
  const isForUser = (rule: XmlElement): boolean => {
    const ids = select(rule, 'conditions/identity/one/@id').map(({ text }) => text);
    return ids.length === 0 || ids.includes(userId ?? '') || select(rule, 'conditions/identity/many').length > 0;
  };
  const rulesets = select(element, 'ruleset');
  const children = element.children.map((child) =>
    rulesets.includes(child) ? { ...child, children: child.children.filter(isForUser) } : child,
  );
  return { ...element, children };
}

/** With a TFE1 no longer than TFE2, a radio that is calling for help would seem to fall silent between its repeats. */
function withLastingAlerts(tree: TreeNode, { inherited }: Target, { notes }: Findings): TreeNode {
  const { TFE1, TFE2 } = TIMERS.standard;
  const [lifetime, repeat] = ['TFE1', 'TFE2'].map((name) => locate(tree, ['timers', name]).node);
  const typedRepeat = inherited && locate(inherited, ['timers', 'TFE2']).node;
  const msOf = (node?: TreeNode): number | undefined => node && duration.safeParse(plainValue(node)).data;
  if (!lifetime || (msOf(lifetime) ?? 0) > (msOf(repeat ?? typedRepeat) ?? TFE2.default)) return tree;
  const used = formatDuration(TFE1.default);
  const message = `this is no longer than TFE2, so an alert would lapse between its repeats; ${used} is used`;
  notes.push({ origin: lifetime.origin, path: ['TFE1'], message });
  return withNode(tree, ['timers', 'TFE1'], nodeOf(used, { source: 'default' }));
}
