// The stepper's panel, and the nodes that it lights. Names only ever become text nodes.
/* global append, byId, design, drawWave, fault, outputs, recording, restart, states, step, values */

const SHOWN_TICKS = 100;

/**
 * The values of the waveform's rows at each tick, from `firstTick` on.
 * @type {string[][]}
 */
let pastTicks = [];
let firstTick = 1;

const boxes = design.inputs.map(({ name }) => {
  const label = append(byId("inputs"), "label", "");
  const box = /** @type {HTMLInputElement} */ (append(label, "input", ""));
  box.type = "checkbox";
  box.addEventListener("change", () => show(""));
  label.append(" " + name);
  return box;
});
const levels = () => boxes.map((box) => box.checked);

/** @param {RuleUnit} unit @param {number[]} own */
function describe(unit, own) {
  const parts = unit.shown.flatMap((at) => {
    const { name, names, isFlag } = unit.registers[at];
    const isCounted = unit.notation === "sum" || (unit.notation === "set" && isFlag);
    if (!isCounted) return [`${name}=${names.length ? names[own[at]] : own[at]}`];
    return own[at] ? [(own[at] > 1 ? own[at] + "*" : "") + name] : [];
  });
  return unit.notation === "sum" ? parts.join("+") : parts.join(",") || "empty";
}

/** What each row of the waveform shows now, before the next clock edge. */
function sample() {
  const bits = [false, ...levels(), ...outputs(levels()), fault];
  return recording.rows.map(({ source }) => {
    if ("machine" in source) return design.machines[source.machine].states[states[source.machine]].name;
    if ("bits" in source) return String(bits.slice(...source.bits).reduce((number, bit) => 2 * number + Number(bit), 0));

    const [unit, register] = source.register;
    const { names, isFlag } = design.ruleUnits[unit].registers[register];
    return names.length && !isFlag ? names[values[unit][register]] : String(values[unit][register]);
  });
}

function listStates() {
  const list = byId("states");
  list.textContent = "";
  design.machines.forEach((machine, index) => {
    const { name, steps } = machine.states[states[index]];
    const item = append(list, "li", "");
    const hasDiagram = document.getElementById(`diagram-${index}`);
    const owner = append(item, hasDiagram ? "a" : "span", machine.name);
    if (hasDiagram) owner.setAttribute("href", `#diagram-${index}`);

    item.append(": ");
    append(item, "b", name);
    append(item, "small", steps.map(({ label, target }) => `${label} → ${machine.states[target].name}`).join("; "));
  });
  design.ruleUnits.forEach((unit, index) => append(append(list, "li", unit.name + ": "), "b", describe(unit, values[index])));
}

/** The keys are those of `figure.rs`. */
function lightNodes() {
  const lit = new Map(states.map((state, machine) => [`m${machine}=${state}`, 1]));
  values.forEach((own, unit) => {
    own.forEach((value, register) => lit.set(`u${unit}r${register}`, value).set(`u${unit}r${register}=${value}`, 1));
  });

  document.querySelectorAll("[data-node]").forEach((node) => {
    const count = lit.get(node.getAttribute("data-node") || "") || 0;
    node.classList.toggle("now", count !== 0);
    const tokens = node.nextElementSibling;
    if (tokens && tokens.matches(".tokens")) tokens.textContent = count <= 3 ? "●".repeat(count) : String(count);
  });
}

/**
 * In a diagram that is larger than the window, follows the step that was just taken.
 * @param {Element[]} litBefore
 */
function follow(litBefore) {
  /** @param {Element} figure */
  const heightInView = (figure) => {
    const { top, bottom } = figure.getBoundingClientRect();
    return Math.min(bottom, window.innerHeight) - Math.max(top, 0);
  };
  const figures = [...document.querySelectorAll("#figures figure")].filter((figure) => figure.querySelector("[data-node]"));
  const [watched] = figures.sort((one, other) => heightInView(other) - heightInView(one));
  if (!watched || heightInView(watched) <= 0) return;

  const entered = [...watched.querySelectorAll(".now")].find((node) => !litBefore.includes(node));
  if (entered) entered.scrollIntoView({ block: "nearest", inline: "nearest" });
}

/** A diagram that has to scroll sideways opens at its start. */
function centreLitNodes() {
  document.querySelectorAll("#figures .scroll").forEach((scroller) => {
    const node = scroller.querySelector(".now");
    if (!node) return;
    const [own, frame] = [node.getBoundingClientRect(), scroller.getBoundingClientRect()];
    scroller.scrollLeft += (own.left + own.right - frame.left - frame.right) / 2;
  });
}

/** @param {string} remark */
function show(remark) {
  const lamps = byId("outputs");
  lamps.textContent = "";
  outputs(levels()).forEach((isHigh, output) => {
    append(lamps, "span", design.outputs[output].name).className = isHigh ? "lamp on" : "lamp";
  });
  byId("remark").textContent = fault ? "fault: press reset" : remark;
  listStates();
  lightNodes();

  const { wave, scroller } = drawWave([...pastTicks, sample()], { firstTick, endsWithNext: true });
  byId("wave").replaceChildren(wave);
  scroller.scrollLeft = scroller.scrollWidth;
}

function reset() {
  boxes.forEach((box, input) => (box.checked = design.inputs[input].startsHigh));
  restart(levels());
  [pastTicks, firstTick] = [[], 1];
  show("");
}

function tick() {
  pastTicks.push(sample());
  if (pastTicks.length > SHOWN_TICKS) {
    pastTicks.shift();
    firstTick += 1;
  }

  const isSpecified = fault || step(levels());
  boxes.forEach((box, input) => (box.checked = box.checked && (design.keepsInputs || design.inputs[input].isVariable)));
  show(isSpecified ? "" : "not covered by the model");
}

for (const [id, action] of Object.entries({ tick, reset })) {
  byId(id).addEventListener("click", () => {
    const litBefore = [...document.querySelectorAll(".now")];
    action();
    follow(litBefore);
  });
}
reset();
centreLitNodes();
