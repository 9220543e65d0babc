"use strict";
// Names reach the page only as text nodes, never as markup.
const model = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
// The play so far: each state, and the actions that led to it.
let play = [];

function element(tag, text, className) {
  const node = document.createElement(tag);
  node.textContent = text;
  if (className) node.className = className;
  return node;
}

function mark(className, ids) {
  for (const node of document.querySelectorAll(`.node.${className}`)) node.classList.remove(className);
  for (const id of ids) byId(id)?.classList.add(className);
}

const globalNode = (state) => `g${model.globalGraph}n${state}`;
const stateName = (state) => model.states[state]?.name ?? "a state that this page does not hold";
const actionName = (agent, action) => (action === null ? "(waits)" : model.agents[agent].actions[action]);

function selector(name, values, describe, chosen, onChange) {
  const select = document.createElement("select");
  values.forEach((value, at) => select.append(new Option(describe(value), at, false, value === chosen)));
  select.onchange = () => onChange(values[select.value]);
  const label = element("label", name);
  label.append(select);
  return label;
}

// Each agent is offered the actions that can still happen after the choices above it.
function offer(wanted) {
  let edges = model.states[play.at(-1).state].edges;
  const controls = [];
  const choose = (name, position, part, describe) => {
    const values = [...new Set(edges.map(part))];
    if (!values.includes(wanted[position])) wanted[position] = values[0];
    edges = edges.filter((edge) => part(edge) === wanted[position]);
    const change = (value) => offer(Object.assign(wanted, { [position]: value }));
    return [values, selector(name, values, describe, wanted[position], change)];
  };
  if (play.length === 1 && model.initial.length > 1) {
    controls.push(selector("Start in", model.initial, stateName, play[0].state, (state) => show([{ state }])));
  }
  model.agents.forEach((agent, at) => {
    controls.push(choose(agent.name, at, (edge) => edge[0][at], (action) => actionName(at, action))[1]);
  });
  const [outcomes, outcome] = choose("Outcome", model.agents.length, (edge) => edge[1], stateName);
  if (outcomes.length > 1) controls.push(outcome);
  byId("choices").replaceChildren(...controls);
  const edge = edges[0];
  const beyond = edge && !model.states[edge[1]];
  byId("step").disabled = !edge || beyond;
  byId("step").onclick = () => show([...play, { state: edge[1], actions: edge[0] }]);
  const part = model.states.length < model.total ? `This page holds the first ${model.states.length} of ${model.total} states. ` : "";
  byId("note").textContent = part + (beyond ? "This step leaves them." : edge ? "" : "Nothing can happen here.");
}

function show(steps) {
  play = steps;
  const { state } = play.at(-1);
  byId("state").textContent = stateName(state);
  mark("current", [globalNode(state), ...model.states[state].locals.map((local, agent) => `g${agent}n${local}`)]);
  const entry = (step) => element("li", `${step.actions.map((action, agent) => actionName(agent, action)).join(", ")} → ${stateName(step.state)}`);
  byId("history").replaceChildren(...play.slice(1).map(entry));
  byId("undo").disabled = play.length === 1;
  offer([]);
}

for (const requirement of model.requirements) {
  const details = document.createElement("details");
  const summary = element("summary", "");
  summary.append(element("b", requirement.holds ? "true " : "false ", String(requirement.holds)), requirement.name);
  const names = requirement.states.slice(0, 12).map(stateName).join("; ") + (requirement.count > 12 ? "; …" : "");
  const where = `Holds in ${requirement.count} of ${model.total} states${requirement.count ? ": " + names : "."}`;
  details.append(summary, element("code", requirement.formula), element("p", where, "quiet"), element("pre", requirement.evidence));
  summary.onclick = () => {
    for (const other of document.querySelectorAll("details")) if (other !== details) other.open = false;
    mark("satisfying", details.open ? [] : requirement.states.map(globalNode));
  };
  byId("requirements").append(details);
}
byId("undo").onclick = () => show(play.slice(0, -1));
byId("restart").onclick = () => show(play.slice(0, 1));
if (model.initial.length) show([{ state: model.initial[0] }]);
