// Runs the design tick by tick, as the reference simulator does.
/* global byId */
/* exported outputs, step, restart */
"use strict";

/**
 * @typedef {[number, number, number][]} Guard
 * @typedef {{name: string, high: number[], mealy: {output: number, guard: Guard}[],
 *   steps: {guard: Guard, target: number, label: string}[]}} State
 * @typedef {{name: string, inputs: number[], outputs: number[], states: State[]}} Machine
 * @typedef {keyof typeof OPERATORS} Operator
 * @typedef {"reset" | {register: number} | {name: [number, number]} | {guard: number} | {term: number} | {input: number} | {wire: number} |
 *   {version: [number, number]} | {next: number} | {vector: {first: number, width: number}}} Read
 * @typedef {{bool: boolean} | {number: number} | {not: Formula} | {leaf: Read} |
 *   {all: Formula[]} | {any: Formula[]} | {binary: [Operator, [Formula, Formula]]}} Formula
 * @typedef {{guard: Formula, updates: [number, Formula][]}} Effect
 * @typedef {Effect & {event: number | null, effects: Effect[]}} Rule
 * @typedef {{first: number, last: number, value: Formula, isMealy: boolean}} Drive
 * @typedef {{wires: {cases: [Formula, Formula][], otherwise: Formula}[], results: (Formula | null)[], open: Formula}} Scan
 * @typedef {{name: string, reset: number, names: string[], isFlag: boolean}} Register
 * @typedef {{name: string, inputs: number[], drives: Drive[], registers: Register[], shown: number[],
 *   notation: string, rules: Rule[], routine: Rule[], scan: Scan | null, terms: Formula[], isSampled: boolean}} RuleUnit
 * @typedef {{unit: RuleUnit, values: number[], levels: boolean[], isReset: boolean, next: number[], wires: number[],
 *   terms: number[]}} Frame
 * @typedef {{policy: string, oneAtATime: boolean, keepsInputs: boolean,
 *   inputs: {name: string, startsHigh: boolean, isVariable: boolean}[], outputs: {name: string}[], machines: Machine[], ruleUnits: RuleUnit[]}} Design
 */

/** @type {Design} */
const design = JSON.parse(byId("design").textContent || "");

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
/** @type {number[][]} */
let values = [];
let fault = false;

/** @param {Guard} guard @param {boolean[]} levels */
function holds(guard, levels) {
  let node = guard.length - 1;
  while (node > 1) {
    node = guard[node][levels[guard[node][0]] ? 2 : 1];
  }
  return node === 1;
}

/** @param {number} index @param {boolean[]} levels @param {boolean} isReset @returns {Frame} */
const frameOf = (index, levels, isReset) =>
  ({ unit: design.ruleUnits[index], values: values[index], levels, isReset, next: values[index].slice(), wires: [], terms: [] });

/** @param {Read} leaf @param {Frame} frame @returns {number} */
function read(leaf, frame) {
  if (leaf === "reset") return Number(frame.isReset);
  if ("name" in leaf) return leaf.name[1];
  if ("register" in leaf) return frame.values[leaf.register];
  if ("next" in leaf) return frame.next[leaf.next];
  if ("wire" in leaf) return frame.wires[leaf.wire];
  if ("version" in leaf) return frame.wires[leaf.version[1]];
  if ("input" in leaf) return Number(frame.levels[leaf.input]);
  if ("term" in leaf) {
    if (!(leaf.term in frame.terms)) frame.terms[leaf.term] = evaluate(frame.unit.terms[leaf.term], frame);
    return frame.terms[leaf.term];
  }
  if ("guard" in leaf) return evaluate(frame.unit.rules[leaf.guard].guard, frame);
  const { first, width } = leaf.vector;
  return frame.levels.slice(first, first + width).reduce((number, isHigh) => 2 * number + Number(isHigh), 0);
}

/**
 * Truth values are 0 and 1.
 * @param {Formula} formula @param {Frame} frame @returns {number}
 */
function evaluate(formula, frame) {
  /** @param {Formula} part */
  const value = (part) => evaluate(part, frame);
  if ("bool" in formula) return Number(formula.bool);
  if ("number" in formula) return formula.number;
  if ("not" in formula) return Number(!value(formula.not));
  if ("all" in formula) return Number(formula.all.every(value));
  if ("any" in formula) return Number(formula.any.some(value));
  if ("leaf" in formula) return read(formula.leaf, frame);

  const [operator, operands] = formula.binary;
  const [left, right] = operands.map(value);
  return Number(OPERATORS[operator](left, right));
}

/**
 * Fills the frame's `next`, and returns whether a rule fired and whether the inputs break the plant model.
 * @param {Frame} frame
 */
function run(frame) {
  const { unit, levels, next, wires } = frame;
  /** @param {Formula} formula */
  const value = (formula) => evaluate(formula, frame);
  /** @param {Rule} rule */
  const fires = ({ event, guard }) => (event === null || levels[event]) && value(guard);
  const taken = unit.rules.find(fires);
  const effects = taken ? [taken, ...taken.effects.filter(({ guard }) => value(guard))] : [];
  for (const { updates } of [...unit.routine.filter(fires), ...effects]) {
    updates.forEach(([register, formula]) => (next[register] = value(formula)));
  }

  if (unit.scan) {
    for (const { cases, otherwise } of unit.scan.wires) {
      const chosen = cases.find(([condition]) => value(condition));
      wires.push(value(chosen ? chosen[1] : otherwise));
    }
    unit.scan.results.forEach((result, register) => (next[register] = result ? value(result) : next[register]));
  }
  return { hasFired: Boolean(taken), isOpen: Boolean(unit.scan && value(unit.scan.open)) };
}

/** @param {RuleUnit} unit @param {number} output */
const driveOf = (unit, output) => unit.drives.find(({ first, last }) => first <= output && output <= last);

/** @param {boolean[]} levels */
function outputs(levels) {
  return design.outputs.map((_, output) => {
    const byMachines = design.machines.every((machine, index) => {
      const { high, mealy } = machine.states[states[index]];
      const isHigh = high.includes(output) || mealy.some((own) => own.output === output && holds(own.guard, levels));
      return isHigh || !machine.outputs.includes(output);
    });
    const byRules = design.ruleUnits.every((unit, index) => {
      const drive = driveOf(unit, output);
      return !drive || (evaluate(drive.value, frameOf(index, levels, false)) >> (drive.last - output)) & 1;
    });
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
  design.ruleUnits.forEach((unit, index) => {
    const frame = frameOf(index, levels, false);
    const { hasFired, isOpen } = run(frame);
    if (mayMove(unit.inputs, design.oneAtATime || unit.isSampled ? hasFired : !isOpen)) values[index] = frame.next;
  });
  fault = !isSpecified && design.policy === "fault";
  return isSpecified;
}

/** @param {boolean[]} levels */
function restart(levels) {
  states = design.machines.map(() => 0);
  values = design.ruleUnits.map((unit) => unit.registers.map(({ reset }) => reset));
  fault = false;
  design.ruleUnits.forEach((unit, index) => {
    const frame = frameOf(index, levels, true);
    if (unit.scan) run(frame);
    values[index] = frame.next;
  });
}
