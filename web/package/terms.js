// The types of operands, and the forms in which the WebAssembly module takes and gives them.

/** @typedef {Uint32Array | BigUint64Array | BigInt64Array | Float32Array | Float64Array | bigint[]} Terms */

const ARRAYS = { u32: Uint32Array, u64: BigUint64Array, i64: BigInt64Array, f32: Float32Array, f64: Float64Array };

/** @typedef {keyof typeof ARRAYS | "bigint"} Kind */

/**
 * @param {unknown} terms
 * @returns {Kind}
 */
export function kindOf(terms) {
  if (Array.isArray(terms) && terms.findIndex((term) => typeof term !== "bigint") < 0) return "bigint";
  const kind = /** @type {(keyof typeof ARRAYS)[]} */ (Object.keys(ARRAYS)).find((key) => terms instanceof ARRAYS[key]);
  if (kind) return kind;
  const names = Object.values(ARRAYS).map((type) => type.name);
  throw new TypeError(`an operand must be an array of BigInt, or one of ${names.join(", ")}`);
}

/** @param {Terms} terms */
export function encode(terms) {
  if (Array.isArray(terms)) return terms.map((term) => term.toString(16)).join();
  return new Uint8Array(terms.buffer, terms.byteOffset, terms.byteLength);
}

/** @param {string} hex */
function decodeInteger(hex) {
  return hex.startsWith("-") ? -BigInt(`0x${hex.slice(1)}`) : BigInt(`0x${hex}`);
}

/**
 * @param {Kind} kind
 * @param {any} result
 * @returns {Terms}
 */
export function decode(kind, result) {
  if (kind !== "bigint") return new ARRAYS[kind](result.buffer);
  return result ? result.split(",").map(decodeInteger) : [];
}

/**
 * The module's name for a kind of operand.
 * @param {Kind} kind
 * @param {boolean | undefined} complex
 * @param {(Terms | undefined)[]} operands
 */
export function typeOf(kind, complex, operands) {
  if (complex && !kind.startsWith("f")) throw new TypeError("integers are not complex; to transform them, give a modulus");
  if (complex && operands.some((terms) => (terms?.length ?? 0) % 2)) throw new RangeError("complex terms take two floats each");
  return complex ? `complex-${kind}` : kind;
}
