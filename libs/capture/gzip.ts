import { createGunzip } from 'node:zlib';
import { ByteSource } from './byte-source.js';
import { CaptureError } from './frame.js';

const GZIP_MAGIC = Buffer.of(0x1f, 0x8b);

/** Deflate expands about a thousandfold at most, so one step yields no more than 8 MiB. */
const STEP_OCTETS = 8192;

/** The content of a stream, gzipped or not. */
export async function uncompressed(chunks: AsyncIterable<Buffer>): Promise<ByteSource> {
  const source = new ByteSource(chunks);
  return GZIP_MAGIC.equals(await source.peek(2)) ? new ByteSource(inflate(source)) : source;
}

/** Fed by hand, because a piped stream that fails discards the output that it has not yet handed over. */
async function* inflate(source: ByteSource): AsyncGenerator<Buffer> {
  const output: Buffer[] = [];
  let failure: NodeJS.ErrnoException | undefined;
  let stepDone = (): void => {};
  const gunzip = createGunzip()
    .on('data', (chunk: Buffer) => output.push(chunk))
    .on('error', (error) => {
      failure = error;
    })
    .on('close', () => stepDone());

  while (!gunzip.closed) {
    const input = await source.take(STEP_OCTETS);
    await new Promise<void>((resolve) => {
      stepDone = resolve;
      if (gunzip.closed) resolve();
      else if (input.length === 0) gunzip.end();
      else gunzip.write(input, () => resolve());
    });
    yield* output.splice(0);
  }
  if (failure?.code === 'Z_BUF_ERROR') throw new CaptureError('CAPTURE_TRUNCATED', 'the gzip file is cut short');
  if (failure) throw new CaptureError('CAPTURE_DAMAGED', `the gzip file is damaged: ${failure.message}`);
}
