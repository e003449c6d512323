/** Tells the radios' XML documents apart by their content, and finds elements in them. */
import type { Service } from '../calls/carrier.js';
import { sameIgnoringCase } from '../config/tree.js';
import { type ConfigError, readingFile, report, shortened } from '../config/user-file.js';
import { readXmlFile, type XmlElement } from '../config/xml.js';

interface Format {
  root: string;
  /** The root's child that holds the settings, if the root does not. */
  body?: string;
  /** The root's first. */
  namespaces: string[];
}

const COMMON_POLICY = 'urn:ietf:params:xml:ns:common-policy';

/** TS 24.481 clause 7.2, then TS 24.484. Where two of them give one value, the earlier wins. */
const FORMATS = {
  'group document': {
    root: 'group',
    body: 'list-service',
    namespaces: [
      'urn:oma:xml:poc:list-service',
      'urn:3gpp:ns:mcpttGroupInfo:1.0',
      'urn:ietf:params:xml:ns:resource-lists',
      'urn:oma:xml:xdm:extensions',
      COMMON_POLICY,
    ],
  },
  'user profile': { root: 'mcptt-user-profile', namespaces: ['urn:3gpp:mcptt:user-profile:1.0', COMMON_POLICY] },
  'service configuration': {
    root: 'service-configuration-info',
    body: 'service-configuration-params',
    namespaces: ['urn:3gpp:ns:mcpttServiceConfig:1.0'],
  },
  'UE configuration': { root: 'mcptt-UE-configuration', namespaces: ['urn:3gpp:mcptt:mcpttUEConfig:1.0'] },
  'UE initial configuration': {
    root: 'mcptt-UE-initial-configuration',
    namespaces: ['urn:3gpp:mcptt:mcpttUEinitConfig:1.0'],
  },
} satisfies Record<string, Format>;

export type DocumentKind = keyof typeof FORMATS;

export const DOCUMENT_KINDS = Object.keys(FORMATS) as DocumentKind[];

export interface RadioDocument {
  readonly file: string;
  readonly kind: DocumentKind;
  /** The element that holds the settings, without what other namespaces have added. */
  readonly body: XmlElement;
}

/** Throws a ConfigError. */
export function readDocument(file: string): RadioDocument {
  const root = readXml(file);
  const document = recognise(file, root);
  if (document) return document;
  if (holdsGroupKeys(root))
    throw mistakeAt(file, root.line, "this holds a group's keys; name it as that group's keyFile");
  const roots = Object.values(FORMATS).map((format) => `<${format.root}>`);
  const got = `<${shortened(root.name)}>${root.namespace && ` of ${shortened(root.namespace)}`}`;
  throw mistakeAt(file, root.line, `expected MCPTT's ${roots.join(' or ')} as the root element, got ${got}`);
}

/** Throws a ConfigError. */
export function readXml(file: string): XmlElement {
  const root = readingFile(() => readXmlFile(file));
  if ('mistake' in root) throw mistakeAt(file, root.line, root.mistake);
  return root;
}

/** Nothing, if it is some other XML. Throws a ConfigError. */
export function recognise(file: string, root: XmlElement): RadioDocument | undefined {
  const kind = DOCUMENT_KINDS.find((each) => isRootOf(FORMATS[each], root));
  if (kind === undefined) return undefined;
  const format: Format = FORMATS[kind];
  const own = within(['', root.namespace, ...format.namespaces], root);
  const [body, second] = format.body ? select(own, format.body) : [own];
  if (second) throw mistakeAt(file, second.line, `expected one <${format.body}>; give each a file of its own`);
  // Keys come in a <group> too (TS 24.481 clause 7.7), which then says nothing else of the group.
  const isOnlyKeys = holdsGroupKeys(root) && body?.children.every((child) => holdsGroupKeys(child));
  if (kind === 'group document' && (body === undefined || isOnlyKeys)) return undefined;
  return { file, kind, body: body ?? own };
}

/** MCPTT, unless a group supports MCVideo without it. */
export function serviceOf({ body }: RadioDocument): Service {
  const supports = (media: string): boolean =>
    select(body, `supported-services/service/group-media/${media}`).length > 0;
  return supports('mcvideo-video-media') && !supports('mcptt-speech') ? 'mcvideo' : 'mcptt';
}

export function holdsGroupKeys({ name, children }: XmlElement): boolean {
  return name === 'GKTP' || children.some(holdsGroupKeys);
}

/** The elements at a path such as `list/entry`, in the order of the file. A last step `@name` is an attribute. */
export function select(parent: XmlElement, path: string): XmlElement[] {
  return path.split('/').reduce((found, step) => found.flatMap((element) => stepFrom(element, step)), [parent]);
}

function stepFrom(element: XmlElement, step: string): XmlElement[] {
  if (!step.startsWith('@')) return element.children.filter(({ name }) => sameIgnoringCase(name, step));
  const [, text] = [...element.attributes].find(([name]) => sameIgnoringCase(`@${name}`, step)) ?? [];
  return text === undefined ? [] : [{ ...element, name: step, text, children: [] }];
}

/** MCData and MCVideo reuse the names of roots, but for those that name MCPTT. */
function isRootOf({ root, namespaces }: Format, { name, namespace }: XmlElement): boolean {
  return sameIgnoringCase(name, root) && (root.startsWith('mcptt-') || ['', namespaces[0]].includes(namespace));
}

function within(namespaces: string[], element: XmlElement): XmlElement {
  const children = element.children.filter(({ namespace }) => namespaces.includes(namespace));
  return { ...element, children: children.map((child) => within(namespaces, child)) };
}

function mistakeAt(file: string, line: number | undefined, message: string): ConfigError {
  return report([{ origin: { source: file, line }, path: [], message }]);
}
