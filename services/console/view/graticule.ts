/** Round values of latitude or longitude between two edges of the map, about `count` of them. */
export function gridLines(from: number, to: number, count: number): { degrees: number; label: string }[] {
  const rough = (to - from) / count;
  if (!(rough > 0 && Number.isFinite(rough))) return [];
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const decimals = Math.max(0, -Math.floor(Math.log10(step)));
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, index) => {
    const degrees = (first + index) * step;
    return { degrees, label: `${degrees.toFixed(decimals)}°` };
  });
}
