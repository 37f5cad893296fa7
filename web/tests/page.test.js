// The page, as a visitor uses it.

import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { visit } from "./support.js";

const PAGE = join(import.meta.dirname, "../page");

/** From the keyboard. */
async function submit(page, control, output) {
  await page.locator(control).press("Enter");
  await page.locator("#working").waitFor({ state: "hidden" });
  return page.locator(output).textContent();
}

async function product(page, first, second, modulus = "") {
  for (const [id, text] of Object.entries({ first, second, modulus })) await page.locator(`#${id}`).fill(text);
  return submit(page, "#modulus", "#product");
}

/** The rows of the first field's table. */
async function race(page) {
  await page.locator("#largest").selectOption("16");
  for (const name of ["BabyBear", "Goldilocks"]) await page.getByLabel(name, { exact: true }).uncheck();
  await submit(page, "#race button", "#verdict");
  return page.locator("table tr").evaluateAll((rows) => rows.slice(1).map((row) => [...row.cells].map((cell) => cell.textContent)));
}

test("with WebGPU it multiplies, races, passes the self-test, and outlives the device", async (context) => {
  const { page, complaints } = await visit(context, PAGE, { webgpu: true });
  assert.equal(await submit(page, "#multiply button", "#product"), "4x⁴ − 4x³ + 5x² + 2x − 7");
  const rows = await race(page);
  assert.equal(rows.length, 4);
  assert.ok(rows.every(([, cpu, gpu, transfers, check]) => cpu >= 0 && gpu > 0 && transfers >= 0 && check >= 0), String(rows));

  const report = await submit(page, "#test button:not([type])", "#report");
  assert.match(report, /\n[1-9]\d\d passed, 0 failed/);
  await page.locator("#copy").press("Enter");
  await page.getByText("Copied").waitFor();
  assert.equal(await page.evaluate(() => navigator.clipboard.readText()), report);
  assert.match(await page.locator("#adapter").textContent(), /^WebGPU on .*swiftshader.*software adapter/i);

  await page.workers()[0].evaluate(() => {
    const { prototype } = globalThis.GPUDevice;
    const original = prototype.createCommandEncoder;
    prototype.createCommandEncoder = function (...given) {
      this.destroy();
      return original.apply(this, given);
    };
  });
  assert.equal(await product(page, "t + 1", "t - 1"), "t² − 1");
  assert.match(await page.locator("#adapter").textContent(), /Going on with the CPU.*lost/);
  assert.deepEqual(complaints, []);
});

test("without WebGPU it says why, and goes on with the CPU", async (context) => {
  const { page, complaints } = await visit(context, PAGE, { webgpu: false });
  for (const [operands, expected] of [
    [["7, 5, 0, 4", "−1, 1"], /^4x⁴ − 4x³ \+ 5x² \+ 2x − 7$/],
    [["0.5y² + .1", "-0.2*y"], /^−0.1y³ − 0.02y$/],
    [["18446744073709551616", "x**2 + x^2"], /^36893488147419103232x²$/],
    [["20, -1", "9, 8", "7"], /^6x² \+ 4x \+ 5$/],
    [["x - x", "1"], /^0$/],
    [["x + y", "1"], /second variable/],
    [["1 2", "1"], /no term/],
    [["x^99999999", "1"], /degrees up to/],
    [["1.5", "1", "7"], /whole/],
    [["1", "1", "seven"], /babybear/],
    [["<img src=x>", "1"], /<img src=x>/],
  ]) {
    assert.match(await product(page, ...operands), expected);
  }
  assert.equal(await page.locator("img").count(), 0);
  assert.match(await page.locator("#adapter").textContent(), /Going on with the CPU.*WebGPU/);
  assert.match(await submit(page, "#test button:not([type])", "#report"), /no GPU adapter/);

  await page.locator("#largest").selectOption("22");
  await page.locator("#race button").press("Enter");
  await page.locator("figure").first().waitFor();
  assert.equal(await submit(page, "#cancel", "#verdict"), "Cancelled.");
  const rows = await race(page);
  assert.ok(rows.length === 4 && rows.every(([, cpu, gpu]) => cpu >= 0 && gpu === "–"), String(rows));

  await page.setViewportSize({ width: 340, height: 700 });
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 340);
  assert.deepEqual(complaints, []);
});
