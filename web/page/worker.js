// All the work, off the page's thread. The page cancels it by ending the worker.

import { FIELDS } from "./fields.js";
import { adapter, open, selfTest } from "./polymul/index.js";
import { repository } from "./polymul/generated/core.js";
import { raised } from "./words.js";

/** @typedef {{ log: number, cpu: number, gpu?: number, transfers?: number, check?: number }} Point Milliseconds. */

/**
 * @typedef {{ task: "multiply", first: string, second: string, modulus: string }
 *   | { task: "race", fields: number[], largest: number } | { task: "test", maxTerms: number }} Request
 */

/**
 * @typedef {{ news: "adapter", name: string, software: boolean } | { news: "fallback", reason: string }
 *   | { news: "progress", label: string, done: number, total: number } | { news: "point", field: number, point: Point }
 *   | { news: "loaded", repository: string } | { news: "unloaded", reason: string } | ({ news: "done" } & Answer)} News
 */

/** @typedef {{ text: string, isError?: boolean, notes?: string[], report?: string }} Answer */

const LEAST_LOG = 10;
const LOG_STEP = 2;
/** A measurement is the best of the runs that fit in this time, after a warm-up run that compiles and allocates. */
const TIMING_MS = 150;
/** The race for a field stops once a product takes longer than this. */
const PATIENCE_MS = 2500;
const FLOAT_TOLERANCE = 1e-5;

/** @param {News} news */
const tell = (news) => postMessage(news);

let hasGpu = true;
const engines = (async () => {
  // The CPU's engine needs nothing but the module.
  const cpu = await open({ backend: "cpu" }).catch((error) => {
    tell({ news: "unloaded", reason: String(error) });
    throw new Error("the WebAssembly module did not load");
  });
  tell({ news: "loaded", repository: repository() });
  // An adapter that cannot be asked for is reported below, when it cannot be opened.
  const found = await adapter().catch(() => undefined);
  if (found) tell({ news: "adapter", ...found });
  const onFallback = (/** @type {string} */ reason) => {
    hasGpu = false;
    tell({ news: "fallback", reason });
  };
  return { gpu: await open({ backend: "gpu", onFallback }), cpu };
})();
// Each request reports the failure again.
engines.catch(() => {});

/**
 * @param {import("./polymul/index.js").Engine} engine
 * @param {import("./fields.js").Operand[]} operands
 * @param {bigint | undefined} modulus
 */
async function time(engine, [a, b], modulus) {
  const run = async () => {
    const start = performance.now();
    const product = await engine.multiply(a, b, { modulus });
    return { product, ms: performance.now() - start, stats: engine.takeStats() };
  };
  await run();
  const start = performance.now();
  let best = await run();
  while (performance.now() - start < TIMING_MS) {
    const next = await run();
    if (next.ms < best.ms) best = next;
  }
  return best;
}

/**
 * @param {import("./fields.js").Operand} found
 * @param {import("./fields.js").Operand} right
 */
function agree(found, right) {
  const slack = right instanceof Float32Array ? FLOAT_TOLERANCE * Math.sqrt(right.length) : 0;
  for (let index = 0; index < right.length; index++) {
    const difference = Math.abs(Number(found[index]) - Number(right[index]));
    if (slack ? !(difference <= slack) : found[index] !== right[index]) return false;
  }
  return found.length === right.length;
}

/** @param {{ fields: number[], largest: number }} request */
async function race({ fields, largest }) {
  const { gpu, cpu } = await engines;
  const sizes = (largest - LEAST_LOG) / LOG_STEP + 1;
  for (const [order, field] of fields.entries()) {
    const { name, modulus, random } = FIELDS[field];
    for (let size = 0, log = LEAST_LOG; size < sizes; size++, log += LOG_STEP) {
      tell({ news: "progress", label: `${name}, 2${raised(log)}`, done: order * sizes + size, total: fields.length * sizes });
      const operands = [random(2 ** log), random(2 ** log)];
      const onCpu = await time(cpu, operands, modulus);
      const onGpu = hasGpu ? await time(gpu, operands, modulus) : undefined;
      /** @type {Point} */
      let point = { log, cpu: onCpu.ms };
      // A time counts as the GPU's only if the device lasted through all its runs.
      if (onGpu && hasGpu) {
        if (!agree(onGpu.product, onCpu.product)) throw new Error(`The GPU and the CPU differ: ${name}, 2^${log} terms.`);
        const { uploadMs, readbackMs, checkMs } = onGpu.stats;
        point = { ...point, gpu: onGpu.ms, transfers: uploadMs + readbackMs, check: checkMs };
      }
      tell({ news: "point", field, point });
      if (Math.max(point.cpu, point.gpu ?? 0) > PATIENCE_MS) break;
    }
  }
  return { text: hasGpu ? "Both gave the same products. The CPU had one thread." : "Without a GPU, the CPU ran on its own." };
}

/** @param {{ first: string, second: string, modulus: string }} request */
async function multiply({ first, second, modulus }) {
  return (await engines).gpu._multiplyTyped(first, second, modulus);
}

/** @param {{ maxTerms: number }} request */
async function test({ maxTerms }) {
  await engines;
  const onProgress = (/** @type {number} */ done, /** @type {number} */ total) =>
    tell({ news: "progress", label: `Self-test, ${done} of ${total}`, done, total });
  const { passed, failed, report } = await selfTest({ maxTerms, onProgress });
  const text = failed ? `${failed} of ${passed + failed} cases gave a wrong result, or none.` : `Passed: all ${passed} cases agree with the CPU.`;
  return { text, isError: failed > 0, report };
}

addEventListener("message", async (/** @type {MessageEvent<Request>} */ { data }) => {
  try {
    const answer = await (data.task === "race" ? race(data) : data.task === "multiply" ? multiply(data) : test(data));
    tell({ news: "done", ...answer });
  } catch (error) {
    tell({ news: "done", text: error instanceof Error ? error.message : String(error), isError: true });
  }
});
