import { CsvError, parse } from 'csv-parse/sync';

const SEPARATORS = [',', ';', '\t', '|'];
const SAMPLED_CHARACTERS = 8192;

export interface Row {
  /** Where the row begins. */
  line: number;
  /** Trimmed. */
  cells: string[];
}

/**
 * The rows that are not blank, a `#` comment or a Markdown code fence. Unless a first line such as "sep=;" names the separator, it is
 * the one under which the first rows have the greatest `likeness` to what the caller expects.
 */
export function readCsv(
  text: string,
  likeness: (cells: string[]) => number,
  refuse: (line: number, message: string) => undefined,
): Row[] | undefined {
  const [declaration = '', declared] = /^"?sep=(.)"?.*/i.exec(text) ?? [];
  const body = text.slice(declaration.length);
  const sample = body.replace(/^[\s,;|]+/, '').slice(0, SAMPLED_CHARACTERS);
  const score = (separator: string): number =>
    split(sample, separator).rows.reduce((sum, { cells }) => sum + likeness(cells), 0);
  const separator = declared ?? SEPARATORS.reduce((best, other) => (score(other) > score(best) ? other : best));
  const { rows, failedAt } = split(body, separator);
  if (failedAt === undefined) return rows;
  return refuse(failedAt, 'a quote in this row is not closed where its cell ends; write a quote inside quotes as ""');
}

function split(text: string, delimiter: string): { rows: Row[]; failedAt?: number } {
  const rows: Row[] = [];
  let line = 1;
  try {
    parse(text, {
      delimiter,
      record_delimiter: '\n',
      trim: true,
      relax_column_count: true,
      relax_quotes: true,
      on_record: (record: string[], { lines }) => {
        // Text copied from a web page can hold zero-width spaces, and joined files a byte-order mark.
        const cells = record.map((cell) => cell.replace(/[\u200b\ufeff]/g, '').trim());
        const [first, second] = cells.filter(Boolean);
        if (first && (second || !/^(#|```)/.test(first))) rows.push({ line, cells });
        line = lines + 1;
        return null;
      },
    });
    return { rows };
  } catch (error) {
    if (error instanceof CsvError) return { rows, failedAt: line };
    throw error;
  }
}
