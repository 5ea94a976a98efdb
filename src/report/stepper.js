// Runs the design tick by tick, as the reference simulator does. Names only ever become text nodes.
"use strict";

/**
 * @typedef {[number, number, number][]} Guard
 * @typedef {{name: string, high: number[], mealy: {output: number, guard: Guard}[],
 *   steps: {guard: Guard, target: number, label: string}[]}} State
 * @typedef {{name: string, inputs: number[], outputs: number[], states: State[]}} Machine
 * @typedef {{input: number, takes: [number, number][], gives: [number, number][]}} Transition
 * @typedef {{name: string, inputs: number[], places: string[], marking: number[], transitions: Transition[]}} Net
 * @typedef {{policy: string, oneAtATime: boolean, keepsInputs: boolean, inputs: {name: string, startsHigh: boolean}[],
 *   outputs: {name: string, enables: number | null}[], machines: Machine[], net: Net | null}} Design
 */

/** @param {string} id */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @type {Design} */
const design = JSON.parse(byId("design").textContent || "");
const SHOWN_TICKS = 24;

/** @type {number[]} */
let states = [];
/** @type {number[]} */
let marking = [];
let fault = false;
/** @type {{inputs: boolean[], outputs: boolean[]}[]} */
let ticks = [];

/** @param {HTMLElement} parent @param {string} tag @param {string} text */
function append(parent, tag, text) {
  const child = parent.appendChild(document.createElement(tag));
  child.textContent = text;
  return child;
}

/** @param {Guard} guard @param {boolean[]} levels */
function holds(guard, levels) {
  let node = guard.length - 1;
  while (node > 1) {
    node = guard[node][levels[guard[node][0]] ? 2 : 1];
  }
  return node === 1;
}

/** @param {Transition} transition */
const isEnabled = (transition) => transition.takes.every(([place, weight]) => marking[place] >= weight);

/** @param {boolean[]} levels */
function outputs(levels) {
  return design.outputs.map(({ enables }, output) => {
    const byMachines = design.machines.every((machine, index) => {
      const { high, mealy } = machine.states[states[index]];
      const isHigh = high.includes(output) || mealy.some((own) => own.output === output && holds(own.guard, levels));
      return isHigh || !machine.outputs.includes(output);
    });
    const byNet = !design.net || design.net.transitions.some((own) => own.input === enables && isEnabled(own));
    return !fault && byMachines && byNet;
  });
}

/**
 * Returns whether the model covers these inputs.
 * @param {boolean[]} levels
 */
function step(levels) {
  let isSpecified = true;
  /** @param {number[]} inputs @param {boolean} hasStep */
  const mayMove = (inputs, hasStep) => {
    const isCovered = design.oneAtATime ? inputs.filter((input) => levels[input]).length === Number(hasStep) : hasStep;
    isSpecified = isSpecified && isCovered;
    return isCovered || design.policy !== "fault";
  };
  design.machines.forEach((machine, index) => {
    const taken = machine.states[states[index]].steps.find(({ guard }) => holds(guard, levels));
    if (mayMove(machine.inputs, Boolean(taken)) && taken) states[index] = taken.target;
  });
  if (design.net) {
    const taken = design.net.transitions.find((own) => levels[own.input] && isEnabled(own));
    if (mayMove(design.net.inputs, Boolean(taken)) && taken) {
      taken.takes.forEach(([place, weight]) => (marking[place] -= weight));
      taken.gives.forEach(([place, weight]) => (marking[place] += weight));
    }
  }
  fault = !isSpecified && design.policy === "fault";
  return isSpecified;
}

const boxes = design.inputs.map(({ name }) => {
  const label = append(byId("inputs"), "label", "");
  const box = /** @type {HTMLInputElement} */ (append(label, "input", ""));
  box.type = "checkbox";
  box.addEventListener("change", () => show(""));
  label.append(" " + name);
  return box;
});
const levels = () => boxes.map((box) => box.checked);

function showStates() {
  const list = byId("states");
  list.textContent = "";
  const nodes = states.map((state, index) => `unit${index}-0-${state}`);
  design.machines.forEach((machine, index) => {
    const { name, steps } = machine.states[states[index]];
    const item = append(list, "li", machine.name + ": ");
    append(item, "b", name);
    append(item, "small", steps.map(({ label, target }) => `${label} → ${machine.states[target].name}`).join("; "));
  });
  if (design.net) {
    const places = design.net.places.map((name, place) => (marking[place] > 1 ? marking[place] + "*" : "") + name);
    append(append(list, "li", design.net.name + ": "), "b", places.filter((_, place) => marking[place]).join("+"));
    marking.forEach((tokens, place) => tokens && nodes.push(`unit0-0-${place}`));
  }
  document.querySelectorAll("[data-node]").forEach((node) => {
    node.classList.toggle("now", nodes.includes(node.getAttribute("data-node") || ""));
  });
}

function showWave() {
  const table = byId("wave");
  table.textContent = "";
  const shown = ticks.slice(-SHOWN_TICKS);
  for (const side of /** @type {const} */ (["inputs", "outputs"])) {
    design[side].forEach(({ name }, index) => {
      const row = append(table, "tr", "");
      append(row, "th", (side === "inputs" ? "▸ " : "◂ ") + name);
      shown.forEach((tick, at) => {
        const isEdge = at > 0 && shown[at - 1][side][index] !== tick[side][index];
        append(append(row, "td", ""), "div", "").className = (tick[side][index] ? "high" : "low") + (isEdge ? " edge" : "");
      });
    });
  }
}

/** @param {string} remark */
function show(remark) {
  const list = byId("outputs");
  list.textContent = "";
  outputs(levels()).forEach((isHigh, output) => {
    append(list, "span", design.outputs[output].name).className = isHigh ? "lamp on" : "lamp";
  });
  byId("remark").textContent = fault ? "fault: press reset" : remark;
  showStates();
  showWave();
}

function reset() {
  states = design.machines.map(() => 0);
  marking = design.net ? design.net.marking.slice() : [];
  fault = false;
  boxes.forEach((box, input) => (box.checked = design.inputs[input].startsHigh));
  ticks = [{ inputs: levels(), outputs: outputs(levels()) }];
  show("");
}

function tick() {
  const inputs = levels();
  const before = design.machines.flatMap((machine, index) => machine.states[states[index]].mealy);
  const isSpecified = fault || step(inputs);
  // As in `sim`: the new state's Moore outputs, and the Mealy outputs of the transition taken.
  const high = design.outputs.map((_, output) => before.some((own) => own.output === output && holds(own.guard, inputs)));
  const moore = design.keepsInputs
    ? design.outputs.map((_, output) => design.machines[0].states[states[0]].high.includes(output))
    : outputs(inputs);
  ticks.push({ inputs, outputs: moore.map((isHigh, output) => !fault && (isHigh || high[output])) });
  boxes.forEach((box) => (box.checked = box.checked && design.keepsInputs));
  show(isSpecified ? "" : "the model does not cover those inputs");
}

byId("tick").addEventListener("click", tick);
byId("reset").addEventListener("click", reset);
reset();
