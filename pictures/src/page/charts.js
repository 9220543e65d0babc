// Emotions as bars and over time, and the neighbourhood of the current state.
const MOST_SUCCESSORS = 60;
const signed = (level) => (level > 0 ? `+${level}` : String(level));
const axis = (x1, y1, x2, y2) => shape("line", { x1, y1, x2, y2, "vector-effect": "non-scaling-stroke" });

function drawMood(state) {
  const row = ({ name, colour, intensity }, at) => {
    const level = model.states[state].levels[at];
    const length = (70 * level) / intensity;
    const bar = shape("rect", { x: 70 + Math.min(0, length), y: 2, width: Math.abs(length), height: 10, fill: colour, stroke: "#1d2733" });
    const line = element("div", "", "level");
    line.append(element("span", name), shape("svg", { width: 141, height: 14 }, axis(0, 7, 140, 7), bar, axis(70, 0, 70, 14)), signed(level));
    return line;
  };
  byId("mood").replaceChildren(...model.emotions.map(row));
}

// One strip for each emotion, from its lowest level to its highest.
function drawCourse(states) {
  const width = Math.max(20, states.length - 1);
  const strip = ({ name, colour, intensity }, at) => {
    const points = states.map((state, step) => `${step},${-model.states[state].levels[at] / intensity}`);
    const style = { fill: "none", stroke: colour, "stroke-width": 2.5, "stroke-linecap": "round", "vector-effect": "non-scaling-stroke" };
    const plot = shape("svg", { viewBox: `-0.1 -1.2 ${width + 0.2} 2.4`, preserveAspectRatio: "none" });
    plot.append(shape("rect", { x: 0, y: -1, width, height: 2, fill: "#f6f8fb" }), axis(0, 0, width, 0));
    plot.append(shape("polyline", { points: [points[0], ...points].join(" "), ...style }));
    const line = element("div", "", "plot");
    line.append(element("span", name), plot);
    return line;
  };
  byId("course").hidden = model.emotions.length === 0;
  byId("plots").replaceChildren(...model.emotions.map(strip));
}

function uprightBars(state) {
  const bar = ({ colour, intensity }, at) => {
    const length = (11 * model.states[state].levels[at]) / intensity;
    return shape("rect", { x: 9 * at + 1, y: 12 - Math.max(0, length), width: 7, height: Math.abs(length), fill: colour, stroke: "#1d2733" });
  };
  const width = 9 * model.emotions.length;
  return shape("svg", { width, height: width ? 24 : 0 }, axis(0, 12, width, 12), ...model.emotions.map(bar));
}

// `take` plays an edge, and `marked` are the states to show in green.
function drawNeighbourhood(edges, marked, take) {
  byId("around").hidden = globalFigure >= 0;
  if (globalFigure >= 0) return;
  const byTarget = new Map();
  for (const edge of edges) byTarget.get(edge[1])?.push(edge) ?? byTarget.set(edge[1], [edge]);
  const successor = ([target, [edge, ...others]]) => {
    const box = element("button", "", marked.has(target) ? "successor satisfying" : "successor");
    const more = others.length ? ` (or ${others.length} more)` : "";
    box.append(element("span", `${jointName(edge[0])}${more} →`, "quiet"));
    if (model.states[target]) box.append(uprightBars(target));
    box.append(stateName(target));
    box.disabled = !model.states[target];
    box.onclick = () => take(edge);
    return box;
  };
  const rest = byTarget.size > MOST_SUCCESSORS ? [element("p", `and ${byTarget.size - MOST_SUCCESSORS} more`, "quiet")] : [];
  byId("successors").replaceChildren(...[...byTarget].slice(0, MOST_SUCCESSORS).map(successor), ...rest);
}
