// The graphs: fitted to the window, with pan and zoom, and with marks on their states.
const picture = byId("picture");
const ZOOM = 1.3;
// A small picture is not blown up by more than this.
const MOST_FITTED = 1.4;
let view = [0, 0, 1, 1];

function look(box) {
  view = box;
  picture.setAttribute("viewBox", box.join(" "));
}

function fit() {
  const [x, y, width, height] = model.figures[byId("focus").value]?.box ?? [0, 0, ...model.size];
  const window = picture.getBoundingClientRect();
  const [wide, high] = [Math.max(width, window.width / MOST_FITTED), Math.max(height, window.height / MOST_FITTED)];
  look([x - (wide - width) / 2, y - (high - height) / 2, wide, high]);
}

// The point of the picture at (x, y) stays where it is.
function zoom(factor, x = view[0] + view[2] / 2, y = view[1] + view[3] / 2) {
  look([x + (view[0] - x) / factor, y + (view[1] - y) / factor, view[2] / factor, view[3] / factor]);
}

const pointed = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(picture.getScreenCTM().inverse());
let held = null;
picture.onpointerdown = (event) => (held = pointed(event));
picture.onpointerup = picture.onpointerleave = () => (held = null);
picture.onpointermove = (event) => {
  if (!held) return;
  const now = pointed(event);
  look([view[0] + held.x - now.x, view[1] + held.y - now.y, view[2], view[3]]);
};
picture.onwheel = (event) => {
  event.preventDefault();
  const { x, y } = pointed(event);
  zoom(ZOOM ** -Math.max(-1, Math.min(1, event.deltaY / 60)), x, y);
};
byId("closer").onclick = () => zoom(ZOOM);
byId("further").onclick = () => zoom(1 / ZOOM);
byId("fit").onclick = byId("focus").onchange = window.onresize = fit;
byId("focus").append(new Option("All graphs", "all"), ...model.figures.map(({ title }, at) => new Option(title, at)));
byId("graphs").hidden = model.figures.length === 0;

const globalFigure = model.figures.findIndex(({ agent }) => agent === null);
const globalNode = (state) => `g${globalFigure}n${state}`;
const nodesOf = (state) => model.figures.map(({ agent }, at) => `g${at}n${agent === null ? state : model.states[state].locals[agent]}`);

function mark(className, ids) {
  for (const node of document.querySelectorAll(`.node.${className}`)) node.classList.remove(className);
  for (const id of ids) byId(id)?.classList.add(className);
}
