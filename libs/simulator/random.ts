/** A source of numbers uniform in [0, 1) that one seed always replays. Not for secrets. */
export function seededRandom(seed: number): () => number {
  let counter = scramble(seed);
  return (): number => {
    counter = (counter + 0x9e37_79b9) | 0; // Odd, so every 32-bit value comes up before any repeats.
    return scramble(counter) / 2 ** 32;
  };
}

/** The finaliser of MurmurHash3: neighbouring inputs give unrelated outputs. */
function scramble(input: number): number {
  const once = Math.imul(input ^ (input >>> 16), 0x85eb_ca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2_ae35);
  return (twice ^ (twice >>> 16)) >>> 0;
}
