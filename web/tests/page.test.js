// The page, as a visitor uses it.

import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";
import { visit } from "./support.js";

const PAGE = join(import.meta.dirname, "../page");
const PROGRAM = process.env.POLYMUL ?? assert.fail("web/check sets POLYMUL to the command line's program");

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
  return page.locator("figure:visible table tr").evaluateAll((rows) => rows.slice(1).map((row) => [...row.cells].map((cell) => cell.textContent)));
}

test("with WebGPU it multiplies, races, passes the self-test, and outlives the device", async (context) => {
  const { page, complaints } = await visit(context, PAGE, { webgpu: true });
  assert.equal(await submit(page, "#multiply button", "#product"), "4x^4-4x^3+5x^2+2x-7");
  const rows = await race(page);
  assert.match(await page.locator("#winners").textContent(), /^Modulo 998244353, at 2¹⁶ terms: (a draw|the (CPU|software adapter) wins)/);
  assert.equal(rows.length, 4);
  assert.ok(rows.every(([, cpu, gpu, transfers, check]) => cpu >= 0 && gpu > 0 && transfers >= 0 && check >= 0), String(rows));

  await page.locator("#test button").press("Enter");
  await page.keyboard.press("Escape");
  await page.locator("#working").waitFor({ state: "hidden" });
  assert.match(await page.locator("#outcome").textContent(), /^Passed: all [1-9]\d\d cases/);
  const report = await page.locator("#report").textContent();
  const [download] = await Promise.all([page.waitForEvent("download"), page.locator("#save").press("Enter")]);
  assert.equal(await readFile(await download.path(), "utf8"), `${report}\n`);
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
  assert.equal(await product(page, "t + 1", "t - 1"), "t^2-1");
  assert.match(await page.locator("#adapter").textContent(), /Going on with the CPU.*lost/);
  assert.deepEqual(complaints, []);
});

test("without WebGPU it says why, and goes on with the CPU", async (context) => {
  const { page, complaints } = await visit(context, PAGE, { webgpu: false });
  for (const [first, second, modulus] of [
    ["7, 5, 0, 4", "−1, 1"],
    ["0.5y² + .1", "-0.2*y"],
    ["18446744073709551616", "x**2 + x^2"],
    ["20, -1", "9, 8", "7"],
    ["x - x", "1"],
    ["1e-3", "2"],
    ["(x+1)^2", "1,000"],
    ["(x+1)^2", "x/49"],
    ["1/2", "2/3, 1e20"],
    ["1+2i", "x-1+2im"],
    ["x+10^9", "1/2", "10^9+7"],
    ["x-1", "x-1", "bn254"],
    ["poly1d([1, 0, 2])", "1 2"],
    ["x + y", "1"],
    ["x", "t"],
    ["E^2-3E+2", "1"],
    ["1.5", "1", "7"],
    ["1", "1", "seven"],
    ["<img src=x>", "1"],
  ]) {
    const flags = ["--backend", "cpu", ...(modulus ? ["--mod", modulus] : [])];
    const { status, stdout } = spawnSync(PROGRAM, ["mul", first, second, ...flags], { encoding: "utf8" });
    const shown = await product(page, first, second, modulus);
    assert.ok(status === 0 || status === 2, first);
    assert.equal(await page.locator("#product.error").count(), status / 2, `${first}: ${shown}`);
    if (status === 0) assert.equal(shown, stdout.trimEnd(), first);
    else assert.match(shown, /^Error: /);
  }
  assert.match(await page.locator("#product").textContent(), /<img/);
  assert.equal(await product(page, "1e-3", "2"), "0.002");
  await page.locator("#first").fill("");
  assert.doesNotMatch(await submit(page, "#modulus", "#product"), /0.002/);
  assert.equal(await page.locator("img").count(), 0);
  assert.match(await page.locator("#adapter").textContent(), /Going on with the CPU.*WebGPU/);
  assert.match(await submit(page, "#test button", "#outcome"), /^Error: no GPU adapter/);

  await page.locator("#largest").selectOption("22");
  await page.locator("#race button").press("Enter");
  await page.locator("figure").first().waitFor();
  await page.locator("summary").first().press("Enter");
  await page.locator("figure").nth(1).waitFor();
  assert.ok(await page.locator("details").first().evaluate((table) => table.open && table.contains(document.activeElement)));
  assert.equal(await submit(page, "#cancel", "#verdict"), "Cancelled.");
  const rows = await race(page);
  assert.ok(rows.length === 4 && rows.every(([, cpu, gpu]) => cpu >= 0 && gpu === "–"), String(rows));

  await page.setViewportSize({ width: 340, height: 700 });
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 340);
  assert.deepEqual(complaints, []);
});

test("a module that does not load is reported as that", async (context) => {
  for (const missing of ["core_bg.wasm", "core.js"]) {
    const { page } = await visit(context, PAGE, { webgpu: false, missing });
    await page.locator("#adapter.warning").waitFor();
    assert.match(await page.locator("#adapter").textContent(), /module did not load, so nothing here can run/);
    assert.match(await product(page, "1", "1"), /^Error: .*did not load/);
  }
});
