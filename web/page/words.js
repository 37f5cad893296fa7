// Wording that the page and its worker share.

/** @typedef {import("./worker.js").Point} Point */

/** @param {number} value */
export function raised(value) {
  return [...String(value)].map((digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[Number(digit)]).join("");
}

/** Times that differ by less than this factor are a draw. */
const DRAW = 1.1;
/** Browsers round their clocks, so shorter times count as this. */
export const LEAST_MS = 0.1;

/**
 * Who was faster at the largest size that both reached.
 * @param {string} name
 * @param {Point[]} points
 * @param {string} rival What ran the shaders.
 */
export function winner(name, points, rival) {
  const last = points.findLast((point) => point.gpu !== undefined);
  if (last?.gpu === undefined) return undefined;
  const [cpu, gpu] = [last.cpu, last.gpu].map((ms) => Math.max(ms, LEAST_MS));
  const factor = Math.max(cpu / gpu, gpu / cpu);
  const outcome = factor < DRAW ? "a draw" : `the ${gpu < cpu ? rival : "CPU"} wins, ${factor.toFixed(1)} times as fast`;
  return `${name}, at 2${raised(last.log)} terms: ${outcome}.`;
}
