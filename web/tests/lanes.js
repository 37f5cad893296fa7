// Runs in a page or in Node.js. Each result is judged by plain JavaScript, which shares nothing with the module.

const LENGTH = 2 ** 16;
const PRIMES = {
  "below 2^30": [Uint32Array, 998244353n],
  "below 2^31": [Uint32Array, 2013265921n],
  "below 2^32": [Uint32Array, 4293918721n],
  "below 2^50": [BigUint64Array, 1125899437080577n],
  "below 2^61": [BigUint64Array, 2305843009196916737n],
  "below 2^64": [BigUint64Array, 0xffffffffff000001n],
  Goldilocks: [BigUint64Array, 2n ** 64n - 2n ** 32n + 1n],
  "10^9+7": [Uint32Array, 1000000007n],
  BN254: [Array, 21888242871839275222246405745257275088548364400416034343698204186575808495617n],
};

/** For each lane: whether the results were right, what computed them, and in how many dispatches. */
export async function tryEveryLane(engine) {
  let state = 1n;
  const random = (modulus) => (state = (state * state * 6364136223846793005n + 1442695040888963407n) % (2n ** 521n - 1n)) % modulus;
  const outcomes = {};
  const note = (name, isRight) => (outcomes[name] = { isRight, ...engine.takeStats() });

  for (const [name, [Type, modulus]] of Object.entries(PRIMES)) {
    const draw = () => Type.from({ length: LENGTH }, () => (Type === Uint32Array ? Number : BigInt)(random(modulus)));
    const value = (terms, point) => terms.reduceRight((sum, term) => (sum * point + BigInt(term)) % modulus, 0n);
    const [a, b, points] = [draw(), draw(), [random(modulus), random(modulus), random(modulus)]];
    const product = await engine.multiply(a, b, { modulus });
    const isReduced = product instanceof Type && product.length === 2 * LENGTH - 1 && product.every((term) => term < modulus);
    note(name, isReduced && points.every((x) => value(product, x) === (value(a, x) * value(b, x)) % modulus));
    if (name === "10^9+7") continue;
    const root = BigInt((await engine.fft(a.map((_, index) => (Type === Uint32Array ? Number : BigInt)(index === 1)), { modulus }))[1]);
    const values = await engine.fft(a, { modulus });
    const isRoot = Array.from({ length: 15 }).reduce((power) => (power * power) % modulus, root) === modulus - 1n;
    note(`${name}, transform`, isRoot && [0, 1, 5].every((k) => BigInt(values[k]) === value(a, root ** BigInt(k) % modulus)));
  }

  for (const [Type, complex, tolerance] of [[Float32Array, false, 2e-4], [Float32Array, true, 4e-4], [Float64Array, false, 1e-11]]) {
    const parts = complex ? 2 : 1;
    const [a, b] = [0, 1].map(() => Type.from({ length: parts * LENGTH }, () => Number(random(2001n)) / 1000 - 1));
    const product = await engine.multiply(a, b, { complex });
    const isClose = (degree) => {
      let [re, im] = [0, 0];
      for (let i = Math.max(0, degree - LENGTH + 1); i <= Math.min(degree, LENGTH - 1); i++) {
        const [x, y] = [parts * i, parts * (degree - i)];
        re += a[x] * b[y] - (complex ? a[x + 1] * b[y + 1] : 0);
        im += complex ? a[x] * b[y + 1] + a[x + 1] * b[y] : 0;
      }
      return Math.hypot(product[parts * degree] - re, complex ? product[2 * degree + 1] - im : 0) < tolerance;
    };
    const degrees = Array.from({ length: 60 }, (_, index) => Math.round((index * (2 * LENGTH - 2)) / 59));
    note(`${complex ? "complex " : ""}${Type.name}`, product.length === parts * (2 * LENGTH - 1) && degrees.every(isClose));
  }
  return outcomes;
}
