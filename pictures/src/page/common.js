"use strict";
// Names reach the page only as text nodes, never as markup.
const model = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);

function element(tag, text, className) {
  const node = document.createElement(tag);
  node.textContent = text;
  if (className) node.className = className;
  return node;
}

function shape(tag, attributes, ...children) {
  const node = document.createElementNS(byId("picture").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const stateName = (state) => model.states[state]?.name ?? "a state that this page does not hold";
const actionName = (agent, action) => (action === null ? "(waits)" : model.agents[agent].actions[action]);
// An edge is a joint action and a target. A joint action is what the agents do, and the moves that they chose.
const done = (joint) => model.joints[joint][0];
const moves = (joint) => model.joints[joint][1];
const jointName = (joint) => done(joint).map((action, agent) => actionName(agent, action)).join(", ");
