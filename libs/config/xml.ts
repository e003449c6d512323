import { readFileSync } from 'node:fs';
import { type XMLMetaData, XMLParser, XMLValidator } from 'fast-xml-parser';
import { readTextFile, TextFileError } from './text-file.js';

export interface XmlElement {
  /** With no namespace prefix. */
  name: string;
  line: number;
  /** Its own text and CDATA, trimmed. An entity stays as it was typed. */
  text: string;
  children: XmlElement[];
}

/** `{ name: children }` or `{ '#text': text }`, with the position under a symbol. */
type ParsedNode = Record<string, ParsedNode[] | string> & Record<symbol, XMLMetaData | undefined>;

const POSITION = XMLParser.getMetaDataSymbol() as symbol;

const parser = new XMLParser({
  preserveOrder: true,
  captureMetaData: true,
  removeNSPrefix: true,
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
    return elementsOf(parser.parse(text), lineFinder(text))[0] ?? { mistake: 'expected an XML element, got none' };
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

function elementsOf(nodes: ParsedNode[], lineAt: (index: number) => number): XmlElement[] {
  return nodes.flatMap((node) =>
    Object.entries(node).flatMap(([name, content]) => {
      if (!Array.isArray(content)) return [];
      const line = lineAt(node[POSITION]?.startIndex ?? 0);
      const text = content.map((child) => child['#text'] ?? '').join('');
      return { name, line, text: withAsciiReferences(text).trim(), children: elementsOf(content, lineAt) };
    }),
  );
}

/** Some writers spell a line end or a space as "&#13;" or "&#x20;". */
function withAsciiReferences(text: string): string {
  return text.replace(/&#(\d{1,3}|x[\da-f]{1,2});/gi, (_, code: string) => String.fromCharCode(Number(`0${code}`)));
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
