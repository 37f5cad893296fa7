// Polynomials as a visitor types and reads them.

const MAX_DEGREE = 1_000_000;
const NUMBER = String.raw`\d+\.?\d*|\.\d+`;
const SIGNED = new RegExp(`^[+-]?(?:${NUMBER})$`);
const TERM = new RegExp(String.raw`\s*([+-])?\s*(${NUMBER})?\s*(?:(\*)?\s*([a-z])\s*(?:(?:\^|\*\*)\s*(\d+))?)?\s*`, "iy");
const SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹";

/** @typedef {{ terms: [degree: number, coefficient: string][], variable?: string }} Typed */

/** @param {number} value */
export function raised(value) {
  return [...String(value)].map((digit) => SUPERSCRIPTS[Number(digit)]).join("");
}

/**
 * Parses a list of coefficients, lowest degree first, or a sum of terms.
 * @param {string} given
 * @returns {Typed}
 */
function parse(given) {
  const lowered = (/** @type {string} */ digits) => [...digits].map((digit) => SUPERSCRIPTS.indexOf(digit)).join("");
  const text = given.replaceAll("−", "-").replace(/[⁰¹²³⁴-⁹]+/g, (digits) => `^${lowered(digits)}`).trim();
  const items = text.split(",").map((item) => item.trim());
  if (items.every((item) => SIGNED.test(item))) return { terms: items.map((item, degree) => [degree, item]) };

  /** @type {Typed} */
  const typed = { terms: [] };
  for (let at = 0; at < text.length || at === 0; at = TERM.lastIndex) {
    TERM.lastIndex = at;
    const [, sign, number, times, variable, exponent] = TERM.exec(text) ?? [];
    if ((!number && (!variable || times)) || (at > 0 && !sign)) {
      throw new SyntaxError(`“${text.slice(at, at + 30)}” is no term. Write a sum such as 3x^2 - x + 1, or a list such as 1, -1, 3.`);
    }
    if (variable && (typed.variable ??= variable) !== variable) throw new SyntaxError("There is a second variable.");
    const degree = variable ? Number(exponent ?? 1) : 0;
    if (degree > MAX_DEGREE) throw new RangeError(`This page takes degrees up to ${MAX_DEGREE}.`);
    typed.terms.push([degree, `${sign ?? ""}${number ?? 1}`]);
  }
  return typed;
}

/**
 * Represents the coefficients exactly, as integers divided by a power of ten.
 * @param {Typed} typed
 */
function scaled({ terms }) {
  const places = terms.reduce((most, [, text]) => Math.max(most, text.split(".")[1]?.length ?? 0), 0);
  /** @type {bigint[]} */
  const coefficients = Array(terms.reduce((most, [degree]) => Math.max(most, degree), 0) + 1).fill(0n);
  for (const [degree, text] of terms) {
    const [whole, fraction = ""] = text.split(".");
    coefficients[degree] += BigInt(whole + fraction.padEnd(places, "0"));
  }
  return { coefficients, places };
}

/**
 * @param {string} first
 * @param {string} second
 */
export function read(first, second) {
  const typed = [first, second].map(parse);
  const variables = new Set(typed.flatMap((each) => each.variable ?? []));
  if (variables.size > 1) throw new SyntaxError("The two have different variables.");
  const [a, b] = typed.map(scaled);
  return { a: a.coefficients, b: b.coefficients, places: a.places + b.places, variable: [...variables][0] ?? "x" };
}

/**
 * @param {bigint[]} coefficients Each is 10 to the power `places` times its value.
 * @param {number} places
 * @param {string} variable
 */
export function write(coefficients, places, variable) {
  const terms = coefficients.flatMap((coefficient, degree) => {
    if (coefficient === 0n) return [];
    const digits = String(coefficient).replace("-", "").padStart(places + 1, "0");
    const point = digits.length - places;
    const size = `${digits.slice(0, point)}.${digits.slice(point).replace(/0+$/, "")}`.replace(/\.$/, "");
    const power = degree === 0 ? "" : variable + (degree > 1 ? raised(degree) : "");
    return `${coefficient < 0n ? "−" : "+"} ${size === "1" && power ? "" : size}${power}`;
  });
  return terms.reverse().join(" ").replace(/^\+ /, "").replace(/^− /, "−") || "0";
}
