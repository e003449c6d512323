export interface StreamItem {
  /** Empty for an event of the log. */
  name: string;
  data: string;
}

/** Splits the dispatcher's stream into items. EventSource would, but it cannot send an Authorization header. */
export class StreamParser {
  #rest = '';

  push(text: string): StreamItem[] {
    const blocks = (this.#rest + text).split('\n\n');
    this.#rest = blocks.pop() ?? '';
    return blocks.flatMap((block) => {
      // Not a regular expression, whose lines also end at the U+2028 that a radio's text may hold.
      const lines = block.split('\n');
      const field = (start: string): string => lines.find((line) => line.startsWith(start))?.slice(start.length) ?? '';
      const data = field('data: ');
      return data ? { name: field('event: '), data } : [];
    });
  }
}
