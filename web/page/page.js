// The controls. Whatever comes from the visitor or the worker is shown as text.

import { FIELDS } from "./fields.js";
import { SERIES, element, figure } from "./plot.js";

/** @typedef {import("./worker.js").News} News */

/** @param {string} id */
const part = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
/** @param {string} id */
const value = (id) => /** @type {HTMLInputElement} */ (part(id)).value.trim();
const [progress, copy] = /** @type {[HTMLProgressElement, HTMLButtonElement]} */ ([part("progress"), part("copy")]);

/** @type {{ output: HTMLElement, origin: Element | null } | undefined} */
let running;
let isSoftware = false;
/** @type {Map<number, import("./worker.js").Point[]>} */
const points = new Map();
let largest = 0;
let worker = startWorker();

function startWorker() {
  const started = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
  started.addEventListener("message", ({ data }) => started === worker && hear(data));
  started.addEventListener("error", () => finish("The worker failed. Reload the page to try again."));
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
  } else if (news.news === "progress") {
    part("task").textContent = news.label;
    progress.value = news.done / news.total;
  } else if (news.news === "point") {
    points.set(news.field, [...(points.get(news.field) ?? []), news.point]);
    drawRace();
  } else {
    if (running?.output === part("report")) copy.disabled = false;
    finish(news.text);
  }
}

function drawRace() {
  const names = { cpu: "CPU", gpu: isSoftware ? "Software adapter, in all" : "GPU, in all", transfers: "Its transfers", check: "Its check" };
  const shown = SERIES.filter(([key]) => [...points.values()].flat().some((point) => point[key] !== undefined));
  part("legend").replaceChildren(...shown.map(([key]) => Object.assign(element("li", names[key]), { className: key })));
  part("legend").hidden = false;
  part("plots").replaceChildren(...[...points].map(([field, own]) => figure(FIELDS[field].name, own, largest)));
}

/** @param {boolean} isBusy */
function showBusy(isBusy) {
  part("working").hidden = !isBusy;
  // A button that is really disabled would lose the keyboard's place.
  for (const button of document.querySelectorAll("form button:not([type])")) button.ariaDisabled = String(isBusy);
}

/** @param {string} text */
function finish(text) {
  if (!running) return;
  Object.assign(running.output, { textContent: text, hidden: false });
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
    if (typeof asked === "string") return finish(asked);
    part("task").textContent = part(output).textContent = "Working…";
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
onSubmit("race", "verdict", () => {
  const fields = boxes.flatMap((box, index) => (box.checked ? index : []));
  if (fields.length === 0) return "Choose some coefficients first.";
  points.clear();
  largest = Number(value("largest"));
  drawRace();
  return { task: "race", fields, largest };
});
onSubmit("test", "report", () => {
  Object.assign(copy, { disabled: true, textContent: "Copy the report" });
  return { task: "test", maxTerms: 2 ** Number(value("depth")) };
});

function cancel() {
  if (!running) return;
  worker.terminate();
  worker = startWorker();
  finish("Cancelled.");
}
part("cancel").addEventListener("click", cancel);
addEventListener("keydown", (event) => event.key === "Escape" && cancel());

copy.addEventListener("click", async () => {
  try {
    await navigator.clipboard.writeText(part("report").textContent ?? "");
    copy.textContent = "Copied";
  } catch {
    getSelection()?.selectAllChildren(part("report"));
    copy.textContent = "Selected; copy it yourself";
  }
});
