import { box, element, number } from "./parts.js";

/** @type {(tag: string, attributes: Record<string, string>) => SVGElement} */
function shape(tag, attributes) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}

/**
 * Round bounds whose middle is round too.
 * @type {(least: number, most: number) => [number, number]}
 */
function bounds(least, most) {
  const half = (most - least || Math.abs(most) || 1) / 2;
  const power = 10 ** Math.floor(Math.log10(half));
  for (const step of [1, 2, 2.5, 5, 10, 20].map((each) => each * power)) {
    const low = Math.floor(least / step) * step;
    if (low + 2 * step >= most) return [low, low + 2 * step];
  }
  return [least, most];
}

/**
 * A line over time.
 * @param {string} label
 * @param {number[][]} pairs of time and value
 * @param {{fromZero?: boolean, tone?: string}} options
 */
export function chart(label, pairs, { fromZero = false, tone = "" } = {}) {
  if (pairs.length < 2) return box("faint", "There are not yet two values to plot.");
  const sorted = [...pairs].sort((a, b) => a[0] - b[0]);
  const values = sorted.map(([, value]) => value);
  const [low, high] = bounds(fromZero ? 0 : Math.min(...values), Math.max(...values));
  const [start, end] = [sorted[0][0], sorted[sorted.length - 1][0]];
  const line = sorted
    .map(([ts, value]) => `${(100 * (ts - start)) / (end - start || 1)},${100 - (100 * (value - low)) / (high - low)}`)
    .join("L");

  const plot = shape("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none", role: "img", "aria-label": label });
  plot.append(
    shape("path", { class: "rules", d: "M0,0H100M0,50H100M0,100H100" }),
    shape("path", { class: "area", d: `M0,100L${line}V100Z` }),
    shape("path", { d: `M${line}` }),
  );
  const isToday = Math.abs(Date.now() - start) < 12 * 3600e3;
  const time = (/** @type {number} */ ts) =>
    new Date(ts).toLocaleString(undefined, isToday ? { timeStyle: "medium" } : { dateStyle: "short", timeStyle: "short" });
  const level = (/** @type {number} */ value) => (fromZero ? number(value) : String(Number(value.toPrecision(12))));
  const axis = (/** @type {string} */ way, /** @type {string[]} */ texts) =>
    box(`axis ${way}`, ...texts.map((text) => element("span", {}, text)));
  return box(`chart ${tone}`, axis("up", [high, (low + high) / 2, low].map(level)), plot, axis("along", [start, end].map(time)));
}
