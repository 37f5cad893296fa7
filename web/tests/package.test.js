// The packed package, installed outside the checkout.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { copyFileSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after, test } from "node:test";
import { pathToFileURL } from "node:url";
import { tryChains } from "./arrays.js";
import { tryEveryLane } from "./lanes.js";
import { visit } from "./support.js";

const LANES = 20;
const folder = mkdtempSync(join(tmpdir(), "polymul-"));
after(() => rmSync(folder, { recursive: true }));
const write = (name, text) => writeFileSync(join(folder, name), text);
execFileSync("npm", ["pack", "--silent", join(import.meta.dirname, "../package")], { cwd: folder });
const [archive] = readdirSync(folder);
write("package.json", '{"type": "module"}');
execFileSync("npm", ["install", "--silent", "--offline", "--no-audit", `./${archive}`], { cwd: folder });
write("user.js", 'export * from "polymul";');
const polymul = await import(pathToFileURL(join(folder, "user.js")));

function assertRanOn(backend, outcomes) {
  assert.equal(Object.keys(outcomes).length, LANES);
  for (const [name, { isRight, backend: used, dispatches }] of Object.entries(outcomes)) {
    assert.deepEqual([isRight, used, dispatches > 0], [true, backend, backend === "gpu"], name);
  }
}

test("every lane is right in Node.js", async () => assertRanOn("cpu", await tryEveryLane(await polymul.open())));

test("uploaded arrays work without a GPU, and bad arguments are named", async () => {
  const engine = await polymul.open();
  assert.deepEqual((await tryChains(engine)).map(({ isRight, hostSteps }) => isRight && hostSteps > 0), [true, true, true, true]);
  const x = await engine.upload([-1n, 0n], { modulus: 17 });
  assert.deepEqual([x.shape, await x.slice({ step: -1 }).read()], [[2], [0n, 16n]]);
  for (const [call, cause] of [
    [() => engine.upload([1n]), /odd prime/],
    [() => engine.upload(Float64Array.of(1)), /64-bit floats/],
    [() => engine.upload(Float32Array.of(1), { shape: [2, 2] }), /cannot have the shape/],
    [() => x.add([1n]), /from upload/],
    [() => x.scale(0.5), /whole number/],
    [() => x.cyclic(2 ** 32 + 2), /whole number/],
    [() => x.fft({ order: "random" }), /one of natural/],
    [() => x.batchInverse().read(), /inverse/],
  ]) {
    await assert.rejects(async () => call(), cause);
  }
});

test("every lane is right on WebGPU, and a chain on arrays awaits it once", async (context) => {
  write("index.html", '<link rel="icon" href="data:,">');
  for (const name of ["lanes.js", "arrays.js"]) copyFileSync(join(import.meta.dirname, name), join(folder, name));
  const { page, complaints } = await visit(context, folder, { webgpu: true });
  const outcomes = await page.evaluate(async () => {
    const [{ open }, { tryEveryLane }] = await Promise.all([import("/node_modules/polymul/index.js"), import("/lanes.js")]);
    return tryEveryLane(await open({ backend: "gpu" }));
  });
  assertRanOn("gpu", outcomes);
  const chains = await page.evaluate(async () => {
    const [{ open }, { tryChains }] = await Promise.all([import("/node_modules/polymul/index.js"), import("/arrays.js")]);
    return tryChains(await open({ backend: "gpu" }));
  });
  const counts = chains.map(({ isRight, backend, waits, hostSteps, uploadedBytes }) => [isRight, backend, waits, hostSteps, uploadedBytes]);
  // The matrix and the weights, or two complex numbers.
  assert.deepEqual(counts, [4 * 520, 8 * 520, 32 * 520, 16].map((bytes) => [true, "gpu", 1, 0, bytes]));
  assert.deepEqual(complaints, []);
});

test("integers are exact, and bad input names its cause", async () => {
  const engine = await polymul.open();
  assert.deepEqual(await engine.multiply([2n ** 100n, -1n], [3n, 4n]), [3n * 2n ** 100n, 2n ** 102n - 3n, -4n]);
  assert.deepEqual(await engine.multiply([], [1n]), []);
  assert.deepEqual(await engine.multiply([-1n], [1n], { modulus: "babybear" }), [2013265920n]);
  assert.deepEqual(await engine.multiply(BigInt64Array.of(9n, 1n, -2n).subarray(1), BigInt64Array.of(3n)), BigInt64Array.of(3n, -6n));
  assert.deepEqual(await engine.ifft(await engine.fft(Float64Array.of(1, 2, 3, 4))), Float64Array.of(1, 2, 3, 4));
  const [words, floats] = [Uint32Array.of(65536), Float32Array.of(NaN)];
  for (const [call, cause] of [
    [() => engine.multiply(words, words), /does not fit u32/],
    [() => engine.multiply(floats, floats), /NaN/],
    [() => engine.multiply(words, floats), /one type/],
    [() => engine.multiply([1], [2]), /array of BigInt/],
    [() => engine.multiply(words, words, { modulus: "goldilocks" }), /do not fit/],
    [() => engine.multiply(words, words, { modulus: 2 ** 60 }), /BigInt/],
    [() => engine.multiply(words, words, { modulus: -7 }), /at least 1/],
    [() => engine.fft(floats), /two floats/],
    [() => polymul.open({ backend: "cuda" }), /one of auto/],
    [() => polymul.open({ backend: "gpu" }), /no WebGPU/],
  ]) {
    await assert.rejects(call, cause);
  }
});

test("its types follow the operands", () => {
  const check = (type) => {
    write("typed.ts", `import { open } from "polymul"; export const p: ${type} = await (await open()).multiply([1n], [2n]);`);
    const options = ["--noEmit", "--strict", "--module", "nodenext", "--target", "es2023", "typed.ts"];
    execFileSync(join(import.meta.dirname, "../node_modules/.bin/tsc"), options, { cwd: folder });
  };
  check("bigint[]");
  assert.throws(() => check("Float32Array"));
});
