// Draws waveforms: the simulator's run, and the stepper's. Names only ever become text nodes.
/* exported append */
"use strict";

/**
 * @typedef {{bits: [number, number]} | {machine: number} | {register: [number, number]}} Source
 * @typedef {{name: string, isBus: boolean, source: Source}} Row
 * @typedef {{value: string, from: number, to: number}} Stretch
 * @typedef {{firstTick: number, endsWithNext?: boolean, tickWidth?: number}} Look
 */

const CHARACTER = 7.3;
const ROW_HEIGHT = 22;
const [HIGH, LOW] = [3, 19];
/** Of a bus's pointed ends. */
const POINT = 3;
const [NARROWEST_TICK, WIDEST_TICK] = [26, 110];
const VALUE_PITCH = 160;
const LONGEST_NAME = 28;
const PAPER_WIDTH = 690;

/** @param {string} id */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @type {{rows: Row[], ticks: string[][]}} */
const recording = JSON.parse(byId("recording").textContent || "");

/** @param {HTMLElement} parent @param {string} tag @param {string} text */
function append(parent, tag, text) {
  const child = parent.appendChild(document.createElement(tag));
  child.textContent = text;
  return child;
}

/** @param {Element} parent @param {string} tag @param {Record<string, string | number>} attributes */
function shape(parent, tag, attributes, text = "") {
  const child = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
  Object.entries(attributes).forEach(([name, value]) => child.setAttribute(name, String(value)));
  child.textContent = text;
  return child;
}

/**
 * Text that is cut shows that it is, and has the whole as its tooltip.
 * @param {Element} parent @param {Record<string, string | number>} attributes @param {string} text @param {number} room
 */
function fittedText(parent, attributes, text, room) {
  const letters = [...text];
  const isCut = letters.length > room;
  const element = shape(parent, "text", attributes, isCut ? letters.slice(0, room - 1).join("") + "…" : text);
  if (isCut) shape(element, "title", {}, text);
}

/**
 * The ticks for which a row keeps each value.
 * @param {string[][]} ticks @param {number} row
 */
function stretches(ticks, row) {
  /** @type {Stretch[]} */
  const found = [];
  ticks.forEach((tick, at) => {
    if (at > 0 && ticks[at - 1][row] === tick[row]) found[found.length - 1].to = at + 1;
    else found.push({ value: tick[row], from: at, to: at + 1 });
  });
  return found;
}

/**
 * Wide enough for the values of the buses.
 * @param {string[][]} ticks
 */
function fittingTickWidth(ticks) {
  const all = recording.rows.flatMap(({ isBus }, row) => (isBus ? stretches(ticks, row) : []));
  const needs = all.map(({ value, from, to }) => (value.length * CHARACTER + 3 * POINT) / (to - from));
  return 2 * Math.ceil(Math.min(WIDEST_TICK, Math.max(NARROWEST_TICK, ...needs)) / 2);
}

const namesWidth = () =>
  Math.ceil(Math.min(LONGEST_NAME, Math.max(4, ...recording.rows.map(({ name }) => name.length))) * CHARACTER) + 8;

/** @param {Element} line @param {Stretch[]} own @param {number} tickWidth */
function drawLevels(line, own, tickWidth) {
  for (const { from, to } of own.filter(({ value }) => value === "1")) {
    shape(line, "rect", { class: "high", x: from * tickWidth, y: HIGH, width: (to - from) * tickWidth, height: LOW - HIGH });
  }
  const pieces = own.map(({ value, from, to }) => `${from * tickWidth} ${value === "1" ? HIGH : LOW} H${to * tickWidth}`);
  if (pieces.length) shape(line, "path", { class: "level", d: "M" + pieces.join(" L") });
}

/** @param {Element} line @param {Stretch[]} own @param {number} tickWidth */
function drawBus(line, own, tickWidth) {
  const middle = (HIGH + LOW) / 2;
  for (const { value, from, to } of own) {
    const [left, right] = [from * tickWidth, to * tickWidth];
    const d = `M${left} ${middle} L${left + POINT} ${HIGH} H${right - POINT} L${right} ${middle} L${right - POINT} ${LOW} H${left + POINT} Z`;
    shape(line, "path", { class: "bus", d });
    const room = Math.floor((right - left - 2 * POINT) / CHARACTER);

    // A long stretch repeats its value, so that it shows wherever the strip is scrolled to.
    const copies = Math.max(1, Math.floor((right - left) / Math.max(VALUE_PITCH, 2 * value.length * CHARACTER)));
    for (let copy = 0; copy < copies; copy += 1) {
      fittedText(line, { class: "value", x: left + ((copy + 0.5) * (right - left)) / copies, y: middle + 4 }, value, room);
    }
  }
}

/**
 * The names stay put while the rest scrolls. With `endsWithNext` the last column is the tick that is yet to come.
 * @param {string[][]} ticks @param {Look} look
 */
function drawWave(ticks, { firstTick, endsWithNext, tickWidth = fittingTickWidth(ticks) }) {
  const height = (recording.rows.length + 2) * ROW_HEIGHT;
  const wave = Object.assign(document.createElement("div"), { className: "wave" });
  const names = shape(wave, "svg", { width: namesWidth(), height });
  const scroller = Object.assign(append(wave, "div", ""), { className: "scroll" });
  const plot = shape(scroller, "svg", { width: ticks.length * tickWidth + 2, height });

  if (endsWithNext) shape(plot, "rect", { class: "next", x: (ticks.length - 1) * tickWidth, width: tickWidth, height });
  ticks.forEach((_, at) => {
    shape(plot, "path", { class: "edge-line", d: `M${(at + 1) * tickWidth} ${ROW_HEIGHT} V${height}` });
    shape(plot, "text", { class: "number", x: (at + 0.5) * tickWidth, y: 15 }, String(firstTick + at));
  });
  ["tick", "clk", ...recording.rows.map(({ name }) => name)].forEach((name, row) => {
    fittedText(names, { x: 2, y: row * ROW_HEIGHT + 15 }, name, LONGEST_NAME);
  });

  const clock = ticks.map(() => `h${tickWidth / 2} V${LOW} h${tickWidth / 2} V${HIGH}`).join(" ");
  const clockLine = shape(plot, "g", { class: "clock", transform: `translate(0 ${ROW_HEIGHT})` });
  shape(clockLine, "path", { class: "level", d: `M0 ${HIGH} ${clock}` });
  recording.rows.forEach(({ name, isBus }, row) => {
    const line = shape(plot, "g", { "data-row": name, transform: `translate(0 ${(row + 2) * ROW_HEIGHT})` });
    (isBus ? drawBus : drawLevels)(line, stretches(ticks, row), tickWidth);
  });
  return { wave, scroller };
}

/** A screen scrolls through one strip. Paper gets as many as it takes. */
function drawRecording() {
  const tickWidth = fittingTickWidth(recording.ticks);
  byId("run").append(drawWave(recording.ticks, { firstTick: 1, tickWidth }).wave);

  const perStrip = Math.floor((PAPER_WIDTH - namesWidth()) / tickWidth);
  for (let first = 0; first < recording.ticks.length; first += perStrip) {
    const strip = recording.ticks.slice(first, first + perStrip);
    byId("printed-run").append(drawWave(strip, { firstTick: first + 1, tickWidth }).wave);
  }
}

drawRecording();
