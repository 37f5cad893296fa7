// Products and transforms of very large polynomials. Coefficients run lowest degree first.

import initialise, { Core, self_test } from "./generated/core.js";
import { Resident } from "./resident.js";
import { decode, encode, kindOf, typeOf } from "./terms.js";

export { Resident };

/** @typedef {import("./terms.js").Terms} Terms */

/**
 * @typedef {object} RingOptions
 * @property {bigint | number | string} [modulus] A positive integer whose residues fit the array's type, or the name
 *   of a field.
 * @property {boolean} [complex] Whether a float array holds interleaved real and imaginary parts. Transforms of floats
 *   always treat it that way.
 */

/**
 * @typedef {object} Options
 * @property {"auto" | "gpu" | "cpu"} [backend] "auto" uses a hardware GPU for large work, and the CPU otherwise.
 * @property {"quick" | "full" | "off"} [verify] How the CPU checks what the GPU returns.
 * @property {(reason: string) => void} [onFallback] Called with the reason when work falls back from the GPU to the
 *   CPU. If it is given, the "gpu" back end also falls back instead of failing.
 */

/**
 * @typedef {object} Stats
 * @property {"cpu" | "gpu"} backend The back end that finished the last call.
 * @property {number} lanes The largest number of primes that one product was computed modulo, or 1 if none was used.
 * @property {number} dispatches
 * @property {number} uploadedBytes
 * @property {number} readBytes
 * @property {number} waits How often a call awaited the GPU.
 * @property {number} hostSteps How many operations on uploaded arrays the CPU did instead of the GPU.
 * @property {string} hostReason Why it did the last of them.
 * @property {number} errorBound A bound on the error of any coefficient of a float product, or 0 if the product was
 *   summed directly.
 * @property {number} uploadMs
 * @property {number} computeMs The time spent waiting for the device.
 * @property {number} readbackMs
 * @property {number} checkMs
 */

/** @typedef {{ name: string, software: boolean }} Adapter */
/** @typedef {{ group: string, name: string, failure: string | undefined, total: number }} Case */

/** @type {Promise<unknown> | undefined} */
let loading;

function load() {
  const url = new URL("./generated/core_bg.wasm", import.meta.url);
  // Node.js cannot fetch a file.
  const bytes = url.protocol === "file:" && !loading && globalThis.process.getBuiltinModule("node:fs").readFileSync(url);
  loading ??= initialise({ module_or_path: bytes || url }).catch((error) => {
    loading = undefined;
    throw error;
  });
  return loading;
}

/** @param {RingOptions["modulus"]} modulus */
function spell(modulus) {
  if (typeof modulus === "number" && !Number.isSafeInteger(modulus)) {
    throw new RangeError("the modulus must be a whole number, and above 2^53 a BigInt");
  } else if (typeof modulus !== "string" && modulus !== undefined && modulus < 1) {
    throw new RangeError("the modulus must be at least 1");
  }
  return modulus?.toString();
}

/** Holds a device, its compiled shaders and its buffers. {@link open} creates it. */
export class Engine {
  #core;
  #onFallback;

  /**
   * @param {unknown} core
   * @param {(reason: string) => void} onFallback
   */
  constructor(core, onFallback) {
    this.#core = /** @type {Core} */ (core);
    this.#onFallback = onFallback;
  }

  /**
   * The product, in the operands' type. Integer results are exact; one that does not fit the type gives a RangeError.
   * @template {Terms} T
   * @param {T} a
   * @param {T} b
   * @param {RingOptions} [options]
   * @returns {Promise<T>}
   */
  multiply(a, b, options = {}) {
    return this.#run("multiply", a, b, options);
  }

  /**
   * The discrete Fourier transform with NumPy's sign and scale, or the number-theoretic transform if a prime modulus
   * is given.
   * @template {Terms} T
   * @param {T} x
   * @param {RingOptions} [options]
   * @returns {Promise<T>}
   */
  fft(x, options = {}) {
    return this.#run("fft", x, undefined, { ...options, complex: options.modulus === undefined });
  }

  /**
   * Undoes {@link fft}.
   * @template {Terms} T
   * @param {T} x
   * @param {RingOptions} [options]
   * @returns {Promise<T>}
   */
  ifft(x, options = {}) {
    return this.#run("ifft", x, undefined, { ...options, complex: options.modulus === undefined });
  }

  /**
   * Puts a polynomial or a matrix in GPU memory, or keeps it in main memory if no GPU is in use. Integers need an odd
   * prime below 2^256 as their modulus.
   * @template {import("./resident.js").DeviceTerms} T
   * @param {T} terms
   * @param {RingOptions & { shape?: number[] }} [options] A matrix is given row after row, with its shape.
   * @returns {Promise<Resident<T>>}
   */
  async upload(terms, { modulus, complex, shape } = {}) {
    const kind = kindOf(terms);
    const held = await this.#reporting(this.#core.upload(typeOf(kind, complex, [terms]), encode(terms), spell(modulus)));
    /** @type {Resident<T>} */
    const flat = new Resident(held, { kind, reporting: (work) => this.#reporting(work) });
    try {
      return flat.reshape(shape ?? flat.shape);
    } finally {
      flat.free();
    }
  }

  /**
   * For polymul's own page, and not public API.
   * @ignore
   * @param {string} first
   * @param {string} second
   * @param {string} modulus
   * @returns {Promise<{ text: string, notes: string[] }>}
   */
  _multiplyTyped(first, second, modulus) {
    return this.#reporting(this.#core.multiply_typed(first, second, modulus));
  }

  /**
   * Returns this engine's statistics since the last call of this method, and resets them.
   * @returns {Stats}
   */
  takeStats() {
    return this.#core.take_stats();
  }

  /** Releases the device and the memory, once its arrays are freed too. Neither can be used afterwards. */
  close() {
    this.#core.free();
  }

  /**
   * @template {Terms} T
   * @param {string} operation
   * @param {T} a
   * @param {T | undefined} b
   * @param {RingOptions} options
   * @returns {Promise<T>}
   */
  async #run(operation, a, b, { modulus, complex }) {
    const kind = kindOf(a);
    if (operation === "multiply" && kindOf(b) !== kind) throw new TypeError("the operands must have one type");
    const type = typeOf(kind, complex, [a, b]);
    const result = await this.#reporting(this.#core.run(operation, type, encode(a), b && encode(b), spell(modulus)));
    return /** @type {any} */ (decode(kind, result));
  }

  /**
   * Reports a fallback to the CPU once the work has ended.
   * @param {Promise<any>} work
   */
  #reporting(work) {
    return work.finally(() => {
      const reason = this.#core.take_fallback();
      if (reason) this.#onFallback(reason);
    });
  }
}

/**
 * Loads the module and opens an engine. The CPU's part of the work runs on the caller's thread, so a page should use
 * the engine from a worker.
 * @param {Options} [options]
 */
export async function open({ backend = "auto", verify = "quick", onFallback } = {}) {
  await load();
  const report = onFallback ?? ((reason) => console.warn(`polymul: ${reason}; continuing on the CPU`));
  try {
    return new Engine(await Core.open(backend, verify, onFallback !== undefined), report);
  } catch (error) {
    if (error instanceof RangeError || (backend === "gpu" && !onFallback)) throw error;
    report(error instanceof Error ? error.message : String(error));
    return new Engine(await Core.open("cpu", verify, false), report);
  }
}

/**
 * The adapter that an engine would use, if there is one. A software adapter runs the shaders on the CPU.
 * @returns {Promise<Adapter | undefined>}
 */
export async function adapter() {
  const found = await globalThis.navigator?.gpu?.requestAdapter({ powerPreference: "high-performance" });
  if (!found) return undefined;
  const { description, vendor, architecture, isFallbackAdapter } = found.info;
  const name = description || `${vendor} ${architecture}`.trim() || "an adapter that the browser does not name";
  return { name, software: isFallbackAdapter || /swiftshader|llvmpipe|basic render|warp/i.test(name) };
}

/**
 * Compares the results of every shader with the CPU's, in the test cases that have at most `maxTerms` terms.
 * @param {{ maxTerms?: number, onProgress?: (done: number, total: number) => void }} [options]
 * @returns {Promise<{ passed: number, failed: number, report: string }>} `report` can be pasted into a bug report.
 */
export async function selfTest({ maxTerms = 2 ** 16, onProgress } = {}) {
  await load();
  /** @type {Case[]} */
  const cases = [];
  const { version, skipped } = await self_test(maxTerms, (/** @type {Case} */ ended) => {
    cases.push(ended);
    onProgress?.(cases.length, ended.total);
  });
  const used = await adapter();
  const lines = [`polymul ${version} in ${navigator.userAgent}`, `${used?.name}${used?.software ? " (software)" : ""}`];
  for (const group of new Set(cases.map((each) => each.group))) {
    const own = cases.filter((each) => each.group === group);
    const failures = own.filter((each) => each.failure).map((each) => `       ${each.name}: ${each.failure}`);
    lines.push(`  ${failures.length ? "FAIL" : "ok  "} ${group}: ${own.length - failures.length} of ${own.length}`, ...failures);
  }
  const failed = cases.filter((each) => each.failure).length;
  const passed = cases.length - failed;
  return { passed, failed, report: [...lines, `${passed} passed, ${failed} failed, ${skipped} skipped`].join("\n") };
}
