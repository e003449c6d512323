/** The Tate-Lichtenbaum pairing of RFC 6508 3.2. A value a + bi is written as the one number b/a (2.1). */
import { normalizeZ } from '@noble/curves/abstract/curve.js';
import { FpInvertBatch } from '@noble/curves/abstract/modular.js';
import { Point, p, q } from './parameters.js';

const { Fp } = Point;

/** a + bi with i² = -1. Either part may be negative, which saves a third of the time. */
type Complex = readonly [a: bigint, b: bigint];

const square = ([a, b]: Complex): Complex => [((a + b) * (a - b)) % p, (2n * a * b) % p];

function multiply([a, b]: Complex, [c, d]: Complex): Complex {
  const [ac, bd] = [a * c, b * d];
  return [(ac - bd) % p, ((a + b) * (c + d) - ac - bd) % p];
}

const ratio = ([a, b]: Complex): bigint => Fp.div(Fp.create(b), Fp.create(a));

/** From the second highest down. */
const bitsOf = (value: bigint): boolean[] => [...value.toString(2).slice(1)].map((bit) => bit === '1');

/** A pairing value to a power of at least 1. */
export function power(value: bigint, exponent: bigint): bigint {
  const base: Complex = [1n, value];
  return ratio(bitsOf(exponent).reduce((v, bit) => (bit ? multiply(square(v), base) : square(v)), base));
}

/** The pairing with one fixed point of order q. The lines of Miller's loop depend on that alone, so are drawn once. */
export function pairingWith(fixed: Point): (other: Point) => bigint {
  const lines = linesOf(fixed);
  return (other) => {
    const { x, y } = other.toAffine();
    let v: Complex = [1n, 0n];
    for (const { isTangent, slope, offset } of lines) {
      v = multiply(isTangent ? square(v) : v, [(slope * x + offset) % p, y]);
    }
    return ratio(square(square(v)));
  };
}

interface Line {
  isTangent: boolean;
  slope: bigint;
  offset: bigint;
}

function linesOf(fixed: Point): Line[] {
  const tangents = bitsOf(q - 1n).flatMap((bit) => (bit ? [true, false] : [true]));
  let next = fixed;
  const walk = tangents.map((isTangent) => {
    const point = next;
    next = isTangent ? point.double() : point.add(fixed);
    return point;
  });
  const R = fixed.toAffine();
  const steps = normalizeZ(Point, walk).map(({ x, y }, index) =>
    tangents[index]
      ? { isTangent: true, x, y, rise: 3n * (x * x - 1n), run: Fp.add(y, y) }
      : { isTangent: false, x, y, rise: y - R.y, run: Fp.sub(x, R.x) },
  );
  const runs = steps.map(({ run }) => run);
  const inverses = FpInvertBatch(Fp, runs, true);
  return steps.map(({ isTangent, x, y, rise }, index) => {
    const slope = Fp.mul(rise, inverses[index] ?? 0n);
    return { isTangent, slope, offset: Fp.create(slope * x - y) };
  });
}
