/** The names of radios, from a CSV file as people and spreadsheets write it. */
import { type Row, readCsv } from '../config/csv.js';
import { lettersOf } from '../config/suggest.js';
import { readTextFile } from '../config/text-file.js';
import type { Mistake } from '../config/tree.js';
import { readingFile, report, shortened } from '../config/user-file.js';

const MAX_LINES = 100_000;
const MAX_ID_CHARACTERS = 255;
const MAX_NAME_CHARACTERS = 200;

/** Where a file has several, the first of each list counts. */
const ID_HEADINGS = ['mcpttid', 'mcpttuserid', 'userid', 'radioid', 'sipuri', 'uri', 'id', 'radio', 'user'];
const NAME_HEADINGS = ['name', 'displayname', 'radioname', 'callsign', 'alias', 'label'];
const ADD_HEADER = 'start the table with a header row that has "id" and "name" in it';

const URI = /^[a-z][a-z\d+.-]+:[^\s,;|]+(;[\w-]+=[^\s,;|]+)*$/i;

/** Names by ID. Look one up with `nameOf`. */
export type Roster = ReadonlyMap<string, string>;

interface Table {
  idColumn: number;
  nameColumn: number;
  header?: string[];
  rows: Row[];
}

/** Throws one ConfigError for all mistakes. A radio with no name is left out. */
export function readRoster(file: string): Map<string, string> {
  const mistakes: Mistake[] = [];
  const refuse = (line: number | undefined, message: string): undefined => {
    mistakes.push({ origin: { source: file, line }, path: [], message });
  };
  const text = readingFile(() => readTextFile(file));
  const tooLong = text.trimEnd().split('\n', MAX_LINES + 1).length > MAX_LINES;
  const rows = tooLong ? refuse(undefined, `expected at most ${MAX_LINES} lines`) : readCsv(text, likeness, refuse);
  const table = rows && findTable(rows, refuse);
  const roster = table && readTable(table, refuse);
  if (!roster || mistakes.length > 0) throw report(mistakes);
  return roster;
}

export function nameOf(roster: Roster, userId: string): string | undefined {
  return roster.get(normalised(userId));
}

/** The scheme and the host of a URI match in any letter case; the user does not (RFC 3261 clause 19.1.4). */
function normalised(id: string): string {
  return id.normalize().replace(/^[a-z][a-z\d+.-]*:|@[^@;?]*/gi, (part) => part.toLowerCase());
}

/** How much a row, split by some separator, looks like part of a roster. */
function likeness(cells: string[]): number {
  if (cells.length < 2) return 0;
  return (isHeader(cells) ? 2 : 0) + (cells.some((cell) => URI.test(cell)) ? 1 : 0);
}

/** The columns under any of the headings, best first. */
function columnsUnder(headings: string[], cells: string[]): number[] {
  const typed = cells.map(lettersOf);
  return headings.flatMap((heading) => typed.flatMap((cell, column) => (cell === heading ? column : [])));
}

function isHeader(cells: string[]): boolean {
  return columnsUnder(ID_HEADINGS, cells).length > 0 && columnsUnder(NAME_HEADINGS, cells).length > 0;
}

function filledColumns(cells: string[]): number[] {
  return cells.flatMap((cell, column) => (cell === '' ? [] : column));
}

type Refuse = (line: number | undefined, message: string) => undefined;

function findTable(all: Row[], refuse: Refuse): Table | undefined {
  if (all.length === 0) return refuse(undefined, 'expected radio IDs and names, got an empty file');
  const hasUri = ({ cells }: Row): boolean => cells.some((cell) => URI.test(cell));
  const firstUri = all.findIndex(hasUri);
  const above = firstUri < 0 ? all : all.slice(0, firstUri);
  const isHeading = (cell: string): boolean => [...ID_HEADINGS, ...NAME_HEADINGS].includes(lettersOf(cell));
  const header =
    above.find(({ cells }) => isHeader(cells)) ??
    above.findLast(({ cells }) => filledColumns(cells).length > 1 && cells.some(isHeading));
  // Without a header, a title is known by having nothing but its first cell.
  const start = header
    ? all.indexOf(header) + 1
    : all.findIndex((row) => hasUri(row) || row.cells.slice(1).some(Boolean));
  const rows = start < 0 ? [] : all.slice(start);
  const line = (header ?? rows[0] ?? all[0])?.line;

  const uriColumns = new Set(
    rows.flatMap(({ cells }) => cells.flatMap((cell, column) => (URI.test(cell) ? column : []))),
  );
  const headed = columnsUnder(ID_HEADINGS, header?.cells ?? []);
  // A column headed "ID" may be a mere row number.
  const idColumn = headed.find((column) => uriColumns.has(column)) ?? headed[0] ?? theOnly(uriColumns);
  if (idColumn === undefined) return refuse(line, `cannot tell which column holds the radio IDs; ${ADD_HEADER}`);

  const others = new Set(rows.flatMap(({ cells }) => filledColumns(cells)));
  others.delete(idColumn);
  const nameColumn = header ? columnsUnder(NAME_HEADINGS, header.cells)[0] : theOnly(others);
  if (nameColumn === undefined) return refuse(line, `cannot tell which column holds the names; ${ADD_HEADER}`);
  return { idColumn, nameColumn, header: header?.cells, rows };
}

function theOnly(columns: Set<number>): number | undefined {
  return columns.size === 1 ? [...columns][0] : undefined;
}

function readTable({ idColumn, nameColumn, header, rows }: Table, refuse: Refuse): Map<string, string> {
  const usesUris = rows.some(({ cells }) => URI.test(cells[idColumn] ?? ''));
  const idForm = usesUris ? /^[a-z][a-z\d+.-]*:\S+$/i : /^\S+$/;
  const roster = new Map<string, string>();
  const lines = new Map<string, number>();
  for (const { line, cells } of rows) {
    const typed = cells[idColumn] ?? '';
    const id = normalised(typed);
    const name = (cells[nameColumn] ?? '').normalize().replace(/\s+/g, ' ');
    // Files that were joined repeat their header.
    if (header && cells.every((cell, column) => cell === header[column])) continue;

    if (cells.some((cell) => /\n.*\bsips?:/i.test(cell))) {
      refuse(line, 'a quote opens here and takes in the rows below; close it');
    } else if (id === '') refuse(line, `expected a radio ID in column ${idColumn + 1}; fill it in or remove the row`);
    else if (!idForm.test(id) || id.length > MAX_ID_CHARACTERS) {
      const expected = `a radio ID of up to ${MAX_ID_CHARACTERS} characters, such as sip:engine-7@example.org`;
      refuse(line, `expected ${expected}, got "${shortened(typed)}"; correct it or remove the row`);
    } else if (header && cells.slice(header.length).some(Boolean)) {
      refuse(line, 'this row has more cells than the header; put quotes around a name that contains the separator');
    } else if (name.length > MAX_NAME_CHARACTERS) {
      refuse(line, `expected a name of at most ${MAX_NAME_CHARACTERS} characters, got ${name.length}`);
    } else if (name !== '' && !roster.has(id)) {
      roster.set(id, name);
      lines.set(id, line);
    } else if (name !== '' && roster.get(id) !== name) {
      refuse(line, `${id} is "${name}" here but "${roster.get(id)}" on line ${lines.get(id)}; remove one of the two`);
    }
  }
  return roster;
}
