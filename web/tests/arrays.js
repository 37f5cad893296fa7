// Runs in a page or in Node.js: a chain on uploaded arrays, judged by plain JavaScript.

const [ROWS, COLUMNS] = [64, 8];
const FIELDS = [
  [Uint32Array, 3329n],
  [BigUint64Array, 2n ** 64n - 2n ** 32n + 1n],
  [Array, 21888242871839275222246405745257275088548364400416034343698204186575808495617n],
];

/** For each field and for floats: whether the result was right, and the engine's statistics. */
export async function tryChains(engine) {
  const outcomes = [];
  const terms = Array.from({ length: ROWS * COLUMNS }, (_, index) => BigInt((index * index) % 3000) + 1n);
  const weights = Array.from({ length: COLUMNS }, (_, index) => BigInt(index) - 3n);
  for (const [Type, modulus] of FIELDS) {
    const x = await engine.upload(Type.from(terms, Type === Uint32Array ? Number : BigInt), { modulus, shape: [ROWS, COLUMNS] });
    // The factor `one` is 1 in every place, and the even points of the extension are those of the transform.
    const one = x.batchInverse().pointwise(x);
    const again = x.fft({ axis: 0 }).extend(2, { axis: 0 }).slice({ step: 2 }).ifft({ axis: 0 }).pointwise(one);
    const result = again.multiply(x, { negacyclic: COLUMNS }).sub(x).scale(-2).combine(weights).evaluate([5]);
    const [found] = await result.read();
    let expected = 0n;
    for (let row = ROWS - 1; row >= 0; row--) {
      const a = terms.slice(row * COLUMNS, (row + 1) * COLUMNS);
      const square = a.map((_, k) => a.reduce((sum, term, i) => sum + term * (i <= k ? a[k - i] : -a[COLUMNS + k - i]), 0n));
      expected = expected * 5n + square.reduce((sum, term, k) => sum - 2n * (term - a[k]) * weights[k], 0n);
    }
    outcomes.push({ isRight: (BigInt(found) - expected) % modulus === 0n, ...engine.takeStats() });
  }
  const z = await engine.upload(Float32Array.of(1, 2, 3, 4), { complex: true });
  const values = await z.fft().scale([0, 1]).read();
  outcomes.push({ isRight: [-6, 4, 2, -2].every((part, index) => Math.abs(values[index] - part) < 1e-5), ...engine.takeStats() });
  return outcomes;
}
