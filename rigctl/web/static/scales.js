// From values to pixels and back, with the ticks of an axis.

export const label = (value, digits = 10) => Number(value.toPrecision(digits)).toLocaleString("en", { maximumSignificantDigits: digits });

function evenTicks(low, high, most) {
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = power * [1, 2, 5, 10].find((factor) => (high - low) / (power * factor) <= most);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step + 0);
}

function logTicks(low, high, most) {
  const decades = Math.log10(high / low);
  if (decades < 0.7) return evenTicks(low, high, most);
  const powers = evenTicks(Math.floor(Math.log10(low)), Math.ceil(Math.log10(high)), 2 * most).filter(Number.isInteger);
  const ticks = powers.flatMap((power) => (3 * decades < most ? [1, 2, 5] : [1]).map((factor) => factor * 10 ** power));
  return ticks.filter((tick) => low <= tick && tick <= high);
}

export function scale({ range, log, ticks }, values, from, to, pixelsEach) {
  const [warp, unwarp] = log ? [Math.log10, (x) => 10 ** x] : [Number, Number];
  const known = (range ?? values).filter((value) => value !== null).map(warp);
  let [low, high] = known.length ? [Math.min(...known), Math.max(...known)] : [0, 1];
  const pad = range ? 0 : (high - low || 1) * 0.05;
  [low, high] = [low - pad, high + pad];
  const at = (value) => Number((from + ((warp(value) - low) / (high - low)) * (to - from)).toFixed(1));
  const valueAt = (pixel) => unwarp(low + ((pixel - from) / (to - from)) * (high - low));
  const most = Math.max(Math.abs(to - from) / pixelsEach, 3);
  const placed = ticks ?? (log ? logTicks : evenTicks)(unwarp(low), unwarp(high), most).map((tick) => [tick, label(tick)]);
  return Object.assign(at, { ticks: placed, valueAt, from, to });
}
