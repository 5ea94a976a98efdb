// Runs the design tick by tick, as the reference simulator does. Names only ever become text nodes.
"use strict";

/**
 * @typedef {[number, number, number][]} Guard
 * @typedef {{name: string, high: number[], mealy: {output: number, guard: Guard}[],
 *   steps: {guard: Guard, target: number, label: string}[]}} State
 * @typedef {{name: string, inputs: number[], outputs: number[], states: State[]}} Machine
 * @typedef {keyof typeof OPERATORS} Operator
 * @typedef {{bool: boolean} | {number: number} | {not: Formula} |
 *   {leaf: {register: number} | {name: [number, number]} | {guard: number} | {input: number} |
 *     {vector: {first: number, width: number}}} |
 *   {all: Formula[]} | {any: Formula[]} | {binary: [Operator, [Formula, Formula]]}} Formula
 * @typedef {{event: number | null, guard: Formula, updates: [number, Formula][]}} Rule
 * @typedef {{first: number, last: number, value: Formula, isMealy: boolean}} Drive
 * @typedef {{name: string, inputs: number[], drives: Drive[], registers: {name: string, reset: number, names: string[]}[],
 *   notation: string, rules: Rule[], routine: Rule[]}} RuleUnit
 * @typedef {{policy: string, oneAtATime: boolean, keepsInputs: boolean, inputs: {name: string, startsHigh: boolean}[],
 *   outputs: {name: string}[], machines: Machine[], ruleUnit: RuleUnit | null}} Design
 */

/** @param {string} id */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @type {Design} */
const design = JSON.parse(byId("design").textContent || "");
const ruleUnit = design.ruleUnit;
const SHOWN_TICKS = 24;

/** @typedef {(left: number, right: number) => number | boolean} Operation */
const OPERATORS = /** @type {Record<string, Operation>} */ ({
  equal: (left, right) => left === right,
  unequal: (left, right) => left !== right,
  less: (left, right) => left < right,
  at_most: (left, right) => left <= right,
  greater: (left, right) => left > right,
  at_least: (left, right) => left >= right,
  plus: (left, right) => left + right,
  minus: (left, right) => left - right,
  times: (left, right) => left * right,
  divided: (left, right) => Math.trunc(left / right),
  modulo: (left, right) => left % right,
});

/** @type {number[]} */
let states = [];
/** @type {number[]} */
let values = [];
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

/**
 * Truth values are 0 and 1.
 * @param {Formula} formula @param {RuleUnit} unit @param {boolean[]} levels @returns {number}
 */
function evaluate(formula, unit, levels) {
  /** @param {Formula} part */
  const value = (part) => evaluate(part, unit, levels);
  if ("bool" in formula) return Number(formula.bool);
  if ("number" in formula) return formula.number;
  if ("not" in formula) return Number(!value(formula.not));
  if ("all" in formula) return Number(formula.all.every(value));
  if ("any" in formula) return Number(formula.any.some(value));
  if ("leaf" in formula) {
    const leaf = formula.leaf;
    if ("name" in leaf) return leaf.name[1];
    if ("register" in leaf) return values[leaf.register];
    if ("input" in leaf) return Number(levels[leaf.input]);
    if ("guard" in leaf) return value(unit.rules[leaf.guard].guard);
    const { first, width } = leaf.vector;
    return levels.slice(first, first + width).reduce((number, isHigh) => 2 * number + Number(isHigh), 0);
  }

  const [operator, operands] = formula.binary;
  const [left, right] = operands.map(value);
  return Number(OPERATORS[operator](left, right));
}

/** @param {number} output */
const driveOf = (output) => (ruleUnit ? ruleUnit.drives : []).find(({ first, last }) => first <= output && output <= last);

/** @param {boolean[]} levels */
function outputs(levels) {
  return design.outputs.map((_, output) => {
    const byMachines = design.machines.every((machine, index) => {
      const { high, mealy } = machine.states[states[index]];
      const isHigh = high.includes(output) || mealy.some((own) => own.output === output && holds(own.guard, levels));
      return isHigh || !machine.outputs.includes(output);
    });
    const drive = driveOf(output);
    const byRules = !ruleUnit || !drive || Boolean((evaluate(drive.value, ruleUnit, levels) >> (drive.last - output)) & 1);
    return !fault && byMachines && byRules;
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
  if (ruleUnit) {
    /** @param {Rule} rule */
    const fires = ({ event, guard }) => (event === null || levels[event]) && evaluate(guard, ruleUnit, levels);
    const taken = ruleUnit.rules.find(fires);
    if (!design.oneAtATime || mayMove(ruleUnit.inputs, Boolean(taken))) {
      const next = values.slice();
      for (const { updates } of ruleUnit.routine.filter(fires).concat(taken || [])) {
        updates.forEach(([register, formula]) => (next[register] = evaluate(formula, ruleUnit, levels)));
      }
      values = next;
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

/** @param {RuleUnit} unit */
function describe(unit) {
  if (unit.notation === "list") {
    return unit.registers.map(({ name, names }, at) => `${name}=${names.length ? names[values[at]] : values[at]}`).join(",");
  }
  const terms = unit.registers.map(({ name }, at) => (values[at] > 1 ? values[at] + "*" : "") + name);
  return terms.filter((_, at) => values[at]).join("+");
}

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
  if (ruleUnit) {
    append(append(list, "li", ruleUnit.name + ": "), "b", describe(ruleUnit));
    // A sum is drawn with a node for each register, and a list with one for each value of its first.
    const lit = ruleUnit.notation === "sum" ? values.flatMap((value, register) => (value ? [register] : [])) : [values[0]];
    lit.forEach((node) => nodes.push(`unit${states.length}-0-${node}`));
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
  values = ruleUnit ? ruleUnit.registers.map(({ reset }) => reset) : [];
  fault = false;
  boxes.forEach((box, input) => (box.checked = design.inputs[input].startsHigh));
  ticks = [{ inputs: levels(), outputs: outputs(levels()) }];
  show("");
}

function tick() {
  const inputs = levels();
  const before = design.machines.flatMap((machine, index) => machine.states[states[index]].mealy);
  const during = outputs(inputs);
  const isSpecified = fault || step(inputs);
  const after = outputs(inputs);

  // As in `sim`: the new state's Moore outputs, and the Mealy outputs of the transition taken.
  const shown = design.outputs.map((_, output) => {
    const drive = driveOf(output);
    if (ruleUnit || !design.keepsInputs) return drive && drive.isMealy ? during[output] : after[output];
    const wasRaised = before.some((own) => own.output === output && holds(own.guard, inputs));
    return wasRaised || design.machines[0].states[states[0]].high.includes(output);
  });
  ticks.push({ inputs, outputs: shown.map((isHigh) => !fault && isHigh) });
  boxes.forEach((box) => (box.checked = box.checked && design.keepsInputs));
  show(isSpecified ? "" : "the model does not cover those inputs");
}

byId("tick").addEventListener("click", tick);
byId("reset").addEventListener("click", reset);
reset();
