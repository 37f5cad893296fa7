// What can be raced.

/** @typedef {Uint32Array | BigUint64Array | Float32Array} Operand */
/** @typedef {{ name: string, modulus?: bigint, random: (length: number) => Operand }} Field */

/** @param {number} modulus */
function words(modulus) {
  /** @param {number} length */
  const random = (length) => new Uint32Array(length).map(() => Math.random() * modulus);
  return { modulus: BigInt(modulus), random };
}

/** @param {bigint} modulus */
function pairs(modulus) {
  /** @param {number} length */
  const random = (length) => new BigUint64Array(words(2 ** 32 - 1).random(2 * length).buffer);
  return { modulus, random };
}

/** @type {Field[]} */
export const FIELDS = [
  { name: "Modulo 998244353", ...words(998244353) },
  { name: "BabyBear", ...words(2013265921) },
  { name: "Goldilocks", ...pairs(2n ** 64n - 2n ** 32n + 1n) },
  { name: "Modulo 10⁹+7", ...words(1000000007) },
  { name: "32-bit floats", random: (length) => new Float32Array(length).map(() => Math.random() - 0.5) },
];
