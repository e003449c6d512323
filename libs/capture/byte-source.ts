/** Reads a stream by exact counts, holding no more than what was asked for and one chunk. */
export class ByteSource {
  readonly #chunks: AsyncIterator<Buffer>;
  #unread: Buffer = Buffer.alloc(0);

  constructor(chunks: AsyncIterable<Buffer>) {
    this.#chunks = chunks[Symbol.asyncIterator]();
  }

  /** The next `count` octets, left unread. Fewer only at the end of the stream. */
  async peek(count: number): Promise<Buffer> {
    const parts = [this.#unread];
    for (let size = this.#unread.length; size < count; ) {
      const next = await this.#chunks.next();
      if (next.done) break;
      parts.push(next.value);
      size += next.value.length;
    }
    if (parts.length > 1) this.#unread = Buffer.concat(parts);
    return this.#unread.subarray(0, count);
  }

  async take(count: number): Promise<Buffer> {
    const bytes = await this.peek(count);
    this.#unread = this.#unread.subarray(bytes.length);
    return bytes;
  }

  /** All that is left, as it arrives. */
  async *rest(): AsyncGenerator<Buffer> {
    while ((await this.peek(1)).length > 0) yield await this.take(this.#unread.length);
  }
}
