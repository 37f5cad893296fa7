// Arrays that stay in GPU memory between operations.

import { decode, encode } from "./terms.js";

/** @typedef {Uint32Array | BigUint64Array | Float32Array | bigint[]} DeviceTerms */
/** @typedef {Iterable<number | bigint>} Numbers Complex numbers take two entries each. */

/**
 * @typedef {object} TransformOptions
 * @property {number} [axis] The axis along which the terms lie. The default is the last.
 * @property {bigint | number} [root] A root of unity whose order is the number of values in each sequence.
 * @property {bigint | number} [coset] What multiplies every evaluation point.
 * @property {"natural" | "bit-reversed"} [order] How the values are arranged.
 */

/**
 * The module would round a fraction and wrap a large number.
 * @param {number} value
 * @param {string} name
 * @param {number} [least]
 */
function whole(value, name, least = 0) {
  if (Number.isInteger(value) && value >= least && value < 2 ** 31) return value;
  throw new RangeError(`${name} must be a whole number from ${least} to 2^31 - 1, not ${value}`);
}

/** @param {number | bigint} value */
function integer(value) {
  if (typeof value === "bigint" || Number.isSafeInteger(value)) return BigInt(value);
  throw new RangeError(`a residue must be a whole number, and above 2^53 a BigInt, not ${value}`);
}

/**
 * A polynomial, or a matrix that is stored by rows, in GPU memory. `Engine.upload` creates one.
 *
 * Operations return at once. They are checked when a result is read, so an error may not be reported until then.
 * Products and sums treat each row as a polynomial, and a single row serves every row of the other operand.
 * @template {DeviceTerms} T
 */
export class Resident {
  #held;
  #ring;

  /**
   * @param {unknown} held
   * @param {{ kind: import("./terms.js").Kind, reporting: (work: Promise<any>) => Promise<any> }} ring
   */
  constructor(held, ring) {
    this.#held = /** @type {import("./generated/core.js").Array} */ (held);
    this.#ring = ring;
  }

  /** The length of its one axis, or its rows and columns. */
  get shape() {
    return [...this.#held.shape()];
  }

  /**
   * The same terms with another shape of one or two axes. Nothing is copied.
   * @param {number[]} shape
   */
  reshape(shape) {
    return this.#with(this.#held.reshape(Uint32Array.from(shape, (length) => whole(length, "a length"))));
  }

  /**
   * The whole product, or its remainder modulo x^cyclic - 1 or x^negacyclic + 1.
   * @param {Resident<T>} other
   * @param {{ cyclic?: number, negacyclic?: number }} [options]
   */
  multiply(other, { cyclic, negacyclic } = {}) {
    if (cyclic !== undefined && negacyclic !== undefined) throw new RangeError("a product is cyclic or negacyclic, not both");
    const part = cyclic !== undefined ? "cyclic" : negacyclic !== undefined ? "negacyclic" : "whole";
    return this.#with(this.#held.multiply(Resident.#heldBy(other), part, whole(cyclic ?? negacyclic ?? 0, part)));
  }

  /** @param {Resident<T>} other */
  add(other) {
    return this.#with(this.#held.pair("add", Resident.#heldBy(other)));
  }

  /** @param {Resident<T>} other */
  sub(other) {
    return this.#with(this.#held.pair("sub", Resident.#heldBy(other)));
  }

  /**
   * The term-by-term product. A matrix of one row or of one column serves every row or column of the other.
   * @param {Resident<T>} other
   */
  pointwise(other) {
    return this.#with(this.#held.pair("pointwise", Resident.#heldBy(other)));
  }

  /**
   * Every term times a constant.
   * @param {number | bigint | [number, number]} factor A pair is a complex number.
   */
  scale(factor) {
    return this.#withNumbers("scale", Array.isArray(factor) ? factor : [factor], -1);
  }

  /** The inverse of every term. A zero gives an error, at the latest when the result is read. */
  batchInverse() {
    return this.#withNumbers("batchInverse", [], -1);
  }

  /**
   * The weighted sum along an axis: by default that of the columns of a matrix. The result has one axis.
   * @param {Numbers} weights
   * @param {{ axis?: number }} [options]
   */
  combine(weights, { axis = -1 } = {}) {
    return this.#withNumbers("combine", weights, axis);
  }

  /**
   * The values of the polynomials that lie along an axis. In the result, that axis runs over the points.
   * @param {Numbers} points
   * @param {{ axis?: number }} [options]
   */
  evaluate(points, { axis = -1 } = {}) {
    return this.#withNumbers("evaluate", points, axis);
  }

  /**
   * Every `step`th index from `start` up to, but not including, `end`. A negative step starts from the last of them.
   * @param {{ axis?: number, start?: number, end?: number, step?: number }} [options] The default axis is the first.
   */
  slice({ axis = 0, start = 0, end, step = 1 } = {}) {
    const along = this.#axis(axis);
    const range = [whole(start, "start"), whole(end ?? this.shape[along], "end")];
    return this.#with(this.#held.slice(along, range[0], range[1], whole(step, "step", 1 - 2 ** 31)));
  }

  /**
   * The transform of complex numbers or of residues. Complex numbers take only the axis.
   * @param {TransformOptions} [options]
   */
  fft(options = {}) {
    return this.#transform("fft", 1, options);
  }

  /**
   * Undoes {@link fft} with the same options.
   * @param {TransformOptions} [options]
   */
  ifft(options = {}) {
    return this.#transform("ifft", 1, options);
  }

  /**
   * The low-degree extension: from n values at the powers of root^factor, the values at all points coset * root^k.
   * @param {number} factor
   * @param {TransformOptions} [options]
   */
  extend(factor, options = {}) {
    return this.#transform("extend", whole(factor, "the factor", 1), options);
  }

  /**
   * The remainder of each row modulo x^n - 1.
   * @param {number} n
   */
  cyclic(n) {
    return this.#with(this.#held.part("cyclic", whole(n, "n")));
  }

  /**
   * The remainder of each row modulo x^n + 1.
   * @param {number} n
   */
  negacyclic(n) {
    return this.#with(this.#held.part("negacyclic", whole(n, "n")));
  }

  /**
   * Checks the terms and copies them to main memory, row after row.
   * @returns {Promise<T>}
   */
  async read() {
    return /** @type {any} */ (decode(this.#ring.kind, await this.#ring.reporting(this.#held.settle(true))));
  }

  /**
   * Checks the operations that produced the array without reading it, and frees what was kept only for their check.
   * @returns {Promise<void>}
   */
  async check() {
    await this.#ring.reporting(this.#held.settle(false));
  }

  /** Releases its memory without waiting for the garbage collector. The arrays that were made from it stay usable. */
  free() {
    this.#held.free();
  }

  /** @param {object} other */
  static #heldBy(other) {
    if (other instanceof Resident) return other.#held;
    throw new TypeError("the other operand must come from upload");
  }

  /**
   * @param {unknown} held
   * @returns {Resident<T>}
   */
  #with(held) {
    return new Resident(held, this.#ring);
  }

  /** @param {number} axis */
  #axis(axis) {
    return whole(axis < 0 ? axis + this.shape.length : axis, "the axis");
  }

  /**
   * @param {string} name
   * @param {Numbers} numbers
   * @param {number} axis
   */
  #withNumbers(name, numbers, axis) {
    const terms = this.#ring.kind === "f32" ? Float32Array.from(numbers, Number) : Array.from(numbers, integer);
    return this.#with(this.#held.with_numbers(name, encode(terms), this.#axis(axis)));
  }

  /**
   * @param {string} name
   * @param {number} factor
   * @param {TransformOptions} options
   */
  #transform(name, factor, { axis = -1, root, coset, order = "natural" }) {
    const points = [root, coset].map((point) => (point === undefined ? "" : integer(point).toString()));
    return this.#with(this.#held.transform(name, factor, this.#axis(axis), points, order));
  }
}
