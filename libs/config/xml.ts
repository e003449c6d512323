import { readFileSync } from 'node:fs';
import { type XMLMetaData, XMLParser, XMLValidator } from 'fast-xml-parser';
import { readTextFile, TextFileError } from './text-file.js';

export interface XmlElement {
  /** With no namespace prefix. */
  name: string;
  /** Empty if it has none, or if its prefix was never declared. */
  namespace: string;
  line: number;
  /** By their names as typed. */
  attributes: ReadonlyMap<string, string>;
  /** Its own text and CDATA, trimmed. An entity that the document declares itself stays as it was typed. */
  text: string;
  children: XmlElement[];
}

/** `{ name: children }`, `{ '#text': text }` or `{ '#cdata': [text] }`, with the position under a symbol. */
type ParsedNode = Record<string, ParsedNode[] | string> & Record<symbol, XMLMetaData | undefined>;

/** Finds the namespace of a prefix. */
type Scope = (prefix: string) => string;

const ATTRIBUTES = ':@';
const CDATA = '#cdata';
const PREDEFINED_ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };
const LAST_CODE_POINT = 0x10ffff;
const POSITION = XMLParser.getMetaDataSymbol() as symbol;

const parser = new XMLParser({
  preserveOrder: true,
  captureMetaData: true,
  ignoreAttributes: false,
  attributeNamePrefix: '@',
  cdataPropName: CDATA,
  ignorePiTags: true,
  parseTagValue: false,
  trimValues: false,
  // An entity can expand without bound, or name another file.
  processEntities: false,
});

/** The root element, or else what prevents reading it. Throws a TextFileError. */
export function readXmlFile(file: string): XmlElement | { line?: number; mistake: string } {
  // The declaration has served, and would be refused after a blank line.
  const text = readDeclaredText(file).replace(/^\s*<\?xml\s[^>]*>/i, (declaration) => declaration.replace(/./g, ' '));
  if (text.trim() === '') return { mistake: 'expected XML, got an empty file' };
  const verdict = XMLValidator.validate(text);
  if (verdict !== true) return { line: verdict.err.line, mistake: `not valid XML: ${verdict.err.msg}` };
  try {
    const [root, second] = elementsOf(parser.parse(text), () => '', lineFinder(text));
    if (second) return { line: second.line, mistake: 'a second document starts here; give it a file of its own' };
    return root ?? { mistake: 'expected an XML element, got none' };
  } catch (error) {
    return { mistake: `not valid XML: ${(error as Error).message}` };
  }
}

/** Unlike other text, XML in a legacy code page says which one it is. */
function readDeclaredText(file: string): string {
  try {
    return readTextFile(file);
  } catch (error) {
    if (!(error instanceof TextFileError && error.code === 'FILE_NOT_TEXT')) throw error;
    const bytes = readFileSync(file);
    const [, encoding] = /^\s*<\?xml\s[^>]*encoding\s*=\s*["']([\w.:-]+)/i.exec(bytes.toString('latin1', 0, 200)) ?? [];
    try {
      return new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/\r\n?/g, '\n');
    } catch {
      throw error;
    }
  }
}

function elementsOf(nodes: ParsedNode[], outer: Scope, lineAt: (index: number) => number): XmlElement[] {
  return nodes.flatMap((node) =>
    Object.entries(node).flatMap(([tag, content]) => {
      if (tag === CDATA || !Array.isArray(content)) return [];
      const attributes = new Map(
        Object.entries(node[ATTRIBUTES] ?? {}).map(([name, value]) => [name.slice(1), unescaped(`${value}`).trim()]),
      );
      const scope: Scope = (prefix) => attributes.get(prefix ? `xmlns:${prefix}` : 'xmlns') ?? outer(prefix);
      const colon = tag.indexOf(':');
      return {
        name: tag.slice(colon + 1),
        namespace: scope(tag.slice(0, Math.max(colon, 0))),
        line: lineAt(node[POSITION]?.startIndex ?? 0),
        attributes,
        text: content.map(textOf).join('').trim(),
        children: elementsOf(content, scope, lineAt),
      };
    }),
  );
}

function textOf({ '#text': text = '', [CDATA]: cdata }: ParsedNode): string {
  return Array.isArray(cdata) ? cdata.map((part) => part['#text'] ?? '').join('') : unescaped(`${text}`);
}

/** XML 1.0 clauses 4.1 and 4.6. Each of these stands for one character, so the text cannot grow. */
function unescaped(text: string): string {
  return text.replace(/&(?:(amp|lt|gt|quot|apos)|#(\d{1,8}|x[\da-fA-F]{1,8}));/g, (typed, name = '', digits = '') => {
    const code = Number(`0${digits}`);
    return PREDEFINED_ENTITIES[name] ?? (code <= LAST_CODE_POINT ? String.fromCodePoint(code) : typed);
  });
}

/** For indexes that never go back, so that the text is searched once. */
function lineFinder(text: string): (index: number) => number {
  let line = 1;
  let lineEnd = text.indexOf('\n');
  return (index) => {
    for (; lineEnd >= 0 && lineEnd < index; lineEnd = text.indexOf('\n', lineEnd + 1)) line++;
    return line;
  };
}
