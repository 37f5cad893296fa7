// Times against sizes, on logarithmic axes, with the same figures as a table.

import { LEAST_MS, raised } from "./words.js";

/** @typedef {import("./worker.js").Point} Point */

/** @type {[key: "cpu" | "gpu" | "transfers" | "check", heading: string][]} */
export const SERIES = [
  ["cpu", "CPU"],
  ["gpu", "WebGPU"],
  ["transfers", "Transfers"],
  ["check", "Check"],
];
const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [320, 220, 52, 14, 10, 36];

/**
 * @param {string} tag
 * @param {(Node | string)[]} children
 */
export function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {(Node | string)[]} children
 */
function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.append(...children);
  return made;
}

/**
 * @param {string} name
 * @param {Point[]} points
 * @param {number} largest
 */
function drawing(name, points, largest) {
  const decade = (/** @type {number} */ ms) => Math.log10(Math.max(ms, LEAST_MS));
  const [low, least] = [decade(0), points[0].log];
  const high = Math.max(1, ...points.map((point) => Math.ceil(decade(Math.max(point.cpu, point.gpu ?? 0)))));
  const x = (/** @type {number} */ log) => LEFT + ((log - least) / (largest - least)) * (WIDTH - LEFT - RIGHT);
  const y = (/** @type {number} */ level) => TOP + ((high - level) / (high - low)) * (HEIGHT - TOP - BOTTOM);
  const svg = shape("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": `${name}: time by size` });
  for (let level = low; level <= high; level++) {
    const label = level < 3 ? `${10 ** level} ms` : `${10 ** (level - 3)} s`;
    svg.append(
      shape("line", { x1: LEFT, x2: WIDTH - RIGHT, y1: y(level), y2: y(level) }),
      shape("text", { x: LEFT - 7, y: y(level) + 4, "text-anchor": "end" }, label),
    );
  }
  for (let log = least; log <= largest; log += 2) {
    svg.append(shape("text", { x: x(log), y: HEIGHT - 19, "text-anchor": "middle" }, `2${raised(log)}`));
  }
  svg.append(shape("text", { x: x((least + largest) / 2), y: HEIGHT - 4, "text-anchor": "middle" }, "terms in each operand"));
  for (const [key] of SERIES) {
    const places = points.flatMap((point) => (point[key] === undefined ? [] : [[x(point.log), y(decade(point[key]))]]));
    const dots = places.map(([cx, cy]) => shape("circle", { cx, cy, r: 3 }));
    svg.append(shape("g", { class: key }, shape("polyline", { points: places.join(" ") }), ...dots));
  }
  return svg;
}

/** A figure that is filled in as its points arrive. Its own elements stay, so an open table and the focus do too. */
export class Figure {
  #name;
  #picture = element("div");
  #table = element("table");

  /** @param {string} name */
  constructor(name) {
    this.#name = name;
    const details = element("details", element("summary", "Milliseconds"), this.#table);
    this.element = element("figure", element("figcaption", name), this.#picture, details);
  }

  /**
   * @param {Point[]} points
   * @param {number} largest
   */
  show(points, largest) {
    const row = (/** @type {string} */ tag, /** @type {string[]} */ cells) => element("tr", ...cells.map((cell) => element(tag, cell)));
    const rows = points.map((point) => row("td", [`2${raised(point.log)}`, ...SERIES.map(([key]) => point[key]?.toFixed(1) ?? "–")]));
    this.#table.replaceChildren(row("th", ["Terms", ...SERIES.map((series) => series[1])]), ...rows);
    this.#picture.replaceChildren(...(points.length ? [drawing(this.#name, points, largest)] : []));
  }
}
