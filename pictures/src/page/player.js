// The player. It may be guided by a requirement's strategy or by its path.
// The play so far: each state, the joint action that led to it, and the strategy that was then followed.
let play = [];
let guide = null;
let marked = new Set();

// A strategy is kept until it has met its goal. Then the first that wins from the state takes over.
function strategyNow() {
  if (guide?.kind !== "strategy") return undefined;
  const { state, strategy } = play.at(-1);
  const { strategies } = guide.requirement;
  if (strategies.includes(strategy) && state in strategy.choices) return strategy;
  return strategies.find(({ starts, choices }) => state in choices && starts.includes(state));
}

// The edges that the guide leaves, and what it has to say.
function guided() {
  const { state } = play.at(-1);
  const { edges } = model.states[state];
  if (!guide) return [edges, ""];
  const { name, members, path } = guide.requirement;
  if (guide.kind === "path") {
    const step = path[play.length - 1];
    if (step?.[0] !== state) return [edges, `The path of ${name} has ended.`];
    return [[step.slice(1)], `Replaying the path of ${name}: step ${play.length} of ${path.length}.`];
  }
  const who = members.map((member) => model.agents[member].name).join(", ");
  const choice = strategyNow()?.choices[state];
  if (!choice) return [edges, `The strategy for ${name} asks nothing of ${who} here.`];
  const follows = ([joint]) => members.every((member, at) => moves(joint)[member] === choice[at]);
  return [edges.filter(follows), `${who} will follow the strategy for ${name}.`];
}

function take([joint, state]) {
  show([...play, { state, joint, strategy: strategyNow() }]);
}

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
  let [edges] = guided();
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
    controls.push(choose(agent.name, at, ([joint]) => done(joint)[at], (action) => actionName(at, action))[1]);
  });
  const [outcomes, outcome] = choose("Outcome", model.agents.length, (edge) => edge[1], stateName);
  if (outcomes.length > 1) controls.push(outcome);
  byId("choices").replaceChildren(...controls);
  const edge = edges[0];
  const beyond = edge && !model.states[edge[1]];
  byId("step").disabled = !edge || beyond;
  byId("step").onclick = () => take(edge);
  const part = model.states.length < model.total ? `This page holds the first ${model.states.length} of ${model.total} states. ` : "";
  byId("note").textContent = part + (beyond ? "This step leaves them." : edge ? "" : "Nothing can happen here.");
}

function show(steps) {
  play = steps;
  const { state } = play.at(-1);
  const [edges, guidance] = guided();
  const playable = edges.filter((edge) => model.states[edge[1]]);
  byId("state").textContent = stateName(state);
  byId("guide").hidden = !guide;
  byId("guiding").textContent = guidance;
  byId("random").disabled = playable.length === 0;
  byId("random").onclick = () => take(playable[Math.floor(Math.random() * playable.length)]);
  byId("undo").disabled = play.length === 1;
  byId("history").replaceChildren(...play.slice(1).map((step) => element("li", `${jointName(step.joint)} → ${stateName(step.state)}`)));
  byId("history").scrollTop = byId("history").scrollHeight;
  mark("current", nodesOf(state));
  drawMood(state);
  drawCourse(play.map((step) => step.state));
  drawNeighbourhood(edges, marked, take);
  offer([]);
}

function guideButton(label, kind, requirement, steps) {
  const button = element("button", label, kind);
  button.onclick = () => {
    guide = { kind, requirement };
    show(steps());
  };
  return button;
}

function describe(requirement) {
  const { name, formula, holds, count, states, evidence, strategies, path } = requirement;
  const details = document.createElement("details");
  const summary = element("summary", "");
  summary.append(element("b", holds ? "true " : "false ", String(holds)), name);
  const names = states.slice(0, 6).map(stateName).join("; ") + (count > 6 ? "; …" : "");
  const buttons = element("p", "");
  if (strategies.length) buttons.append(guideButton("Follow the strategy", "strategy", requirement, () => play), " ");
  if (path.length) {
    buttons.append(guideButton(holds ? "Replay the witness" : "Replay the counterexample", "path", requirement, () => [{ state: path[0][0] }]));
  }
  const where = `Holds in ${count} of ${model.total} states${count ? ": " + names : "."}`;
  details.append(summary, element("code", formula), buttons, element("p", where, "quiet"), element("pre", evidence));
  summary.onclick = () => {
    for (const other of document.querySelectorAll("details")) if (other !== details) other.open = false;
    marked = new Set(details.open ? [] : states);
    mark("satisfying", [...marked].map(globalNode));
    if (play.length) show(play);
  };
  return details;
}

byId("requirements").append(...model.requirements.map(describe));
byId("undo").onclick = () => show(play.slice(0, -1));
byId("restart").onclick = () => show(play.slice(0, 1));
byId("free").onclick = () => {
  guide = null;
  show(play);
};
if (model.initial.length) show([{ state: model.initial[0] }]);
fit();
