// The controls. Whatever comes from the visitor or the worker is shown as text.

import { FIELDS } from "./fields.js";
import { Figure, SERIES, element } from "./plot.js";
import { winner } from "./words.js";

/** @typedef {import("./worker.js").News} News */

/** @param {string} id */
const part = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
/** @param {string} id */
const value = (id) => /** @type {HTMLInputElement} */ (part(id)).value.trim();
const progress = /** @type {HTMLProgressElement} */ (part("progress"));
const figures = FIELDS.map(({ name }) => new Figure(name));

const UNLOADED = { text: "the WebAssembly module did not load", isError: true };

/** @type {{ output: HTMLElement, origin: Element | null } | undefined} */
let running;
let isSoftware = false;
/** @type {Map<number, import("./worker.js").Point[]>} */
const points = new Map();
let largest = 0;
let isLoaded = true;
let worker = startWorker();

function startWorker() {
  const started = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
  started.addEventListener("message", ({ data }) => started === worker && hear(data));
  started.addEventListener("error", (event) => {
    // A script that could not be fetched gives a bare event.
    if (event instanceof ErrorEvent) finish({ text: `the worker failed: ${event.message}`, isError: true });
    else hear({ news: "unloaded", reason: "one of its scripts could not be fetched" });
  });
  return started;
}

/**
 * @param {string} text
 * @param {boolean} isWarning
 */
function sayOfAdapter(text, isWarning) {
  part("adapter").textContent = text;
  part("adapter").classList.toggle("warning", isWarning);
}

/** @param {News} news */
function hear(news) {
  if (news.news === "adapter") {
    isSoftware = news.software;
    const caveat = " This is a software adapter: its shaders run on the CPU, so its times say nothing about a GPU.";
    sayOfAdapter(`WebGPU on ${news.name}.${isSoftware ? caveat : ""}`, isSoftware);
  } else if (news.news === "fallback") {
    sayOfAdapter(`Going on with the CPU, because of this: ${news.reason}.`, true);
  } else if (news.news === "unloaded") {
    isLoaded = false;
    sayOfAdapter(`polymul's WebAssembly module did not load, so nothing here can run: ${news.reason}. Reload the page to try again.`, true);
    finish(UNLOADED);
  } else if (news.news === "loaded") {
    const link = Object.assign(element("a", news.repository), { href: news.repository });
    part("send").replaceChildren(...(news.repository ? ["Please send the report to ", link, ", whether it passes or fails."] : []));
  } else if (news.news === "progress") {
    part("task").textContent = news.label;
    progress.value = news.done / news.total;
  } else if (news.news === "point") {
    points.set(news.field, [...(points.get(news.field) ?? []), news.point]);
    drawRace();
  } else {
    finish(news);
  }
}

function drawRace() {
  const names = { cpu: "CPU", gpu: isSoftware ? "Software adapter, in all" : "GPU, in all", transfers: "Its transfers", check: "Its check" };
  const shown = SERIES.filter(([key]) => [...points.values()].flat().some((point) => point[key] !== undefined));
  part("legend").replaceChildren(...shown.map(([key]) => Object.assign(element("li", names[key]), { className: key })));
  part("legend").hidden = false;
  for (const [field, figure] of figures.entries()) {
    figure.show(points.get(field) ?? [], largest);
    figure.element.hidden = !points.has(field);
  }
}

/** @param {boolean} isBusy */
function showBusy(isBusy) {
  part("working").hidden = !isBusy;
  // A button that is really disabled would lose the keyboard's place.
  for (const button of document.querySelectorAll("form button:not([type])")) button.ariaDisabled = String(isBusy);
}

/**
 * @param {HTMLElement} output
 * @param {import("./worker.js").Answer} answer
 */
function show(output, { text, isError = false, notes = [], report }) {
  Object.assign(output, { textContent: isError ? `Error: ${text}` : text, hidden: false });
  output.classList.toggle("error", isError);
  if (output === part("product")) part("notes").replaceChildren(...notes.map((note) => element("li", `Note: ${note}.`)));
  if (output === part("outcome")) {
    Object.assign(part("report"), { textContent: report ?? "" });
    part("reported").hidden = report === undefined;
    part("copy").textContent = "Copy the report";
  }
}

/** @param {import("./worker.js").Answer} answer */
function finish(answer) {
  if (!running) return;
  show(running.output, answer);
  if (running.output === part("verdict") && !answer.isError) {
    const lines = [...points].flatMap(([field, own]) => winner(FIELDS[field].name, own, isSoftware ? "software adapter" : "GPU") ?? []);
    part("winners").replaceChildren(...lines.map((line) => element("li", line)));
  }
  if (document.activeElement === part("cancel") && running.origin instanceof HTMLElement) running.origin.focus();
  running = undefined;
  showBusy(false);
}

/**
 * @param {string} form
 * @param {string} output
 * @param {() => import("./worker.js").Request | string} request Returns a request, or why none can be made.
 */
function onSubmit(form, output, request) {
  part(form).addEventListener("submit", (event) => {
    event.preventDefault();
    if (running) return;
    running = { output: part(output), origin: document.activeElement };
    const asked = request();
    if (!isLoaded) return finish(UNLOADED);
    if (typeof asked === "string") return finish({ text: asked, isError: true });
    show(part(output), { text: "Working…" });
    part("task").textContent = "Working…";
    progress.removeAttribute("value");
    showBusy(true);
    worker.postMessage(asked);
  });
}

const boxes = FIELDS.map((field, index) => {
  const box = Object.assign(document.createElement("input"), { type: "checkbox", checked: index < 3 });
  part("fields").append(element("label", box, field.name));
  return box;
});

onSubmit("multiply", "product", () => ({ task: "multiply", first: value("first"), second: value("second"), modulus: value("modulus") }));
// The product on show must be that of the text above it. The browser itself stops a form with an empty field.
part("multiply").addEventListener("input", () => {
  if (running?.output === part("product")) cancel();
  show(part("product"), { text: "Press Multiply for the product." });
});
part("plots").append(...figures.map((figure) => Object.assign(figure.element, { hidden: true })));
onSubmit("race", "verdict", () => {
  const fields = boxes.flatMap((box, index) => (box.checked ? index : []));
  if (fields.length === 0) return "choose some coefficients first";
  points.clear();
  part("winners").replaceChildren();
  largest = Number(value("largest"));
  drawRace();
  return { task: "race", fields, largest };
});
onSubmit("test", "outcome", () => ({ task: "test", maxTerms: 2 ** Number(value("depth")) }));

function cancel() {
  if (!running) return;
  worker.terminate();
  worker = startWorker();
  finish({ text: "Cancelled." });
}
part("cancel").addEventListener("click", cancel);

part("copy").addEventListener("click", async () => {
  try {
    await navigator.clipboard.writeText(part("report").textContent ?? "");
    part("copy").textContent = "Copied";
  } catch {
    getSelection()?.selectAllChildren(part("report"));
    part("copy").textContent = "Selected; copy it yourself";
  }
});
part("save").addEventListener("click", () => {
  const href = `data:text/plain;charset=utf-8,${encodeURIComponent(`${part("report").textContent}\n`)}`;
  Object.assign(element("a"), { href, download: "polymul-self-test.txt" }).click();
});
