// Names come from users. They reach the document only as text nodes, never as markup.

export const byId = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}
export const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// show leaves what has not changed alone, so that a selection survives.
export function show(node, ...children) {
  const next = fill(node.cloneNode(false), {}, children);
  if (!next.isEqualNode(node)) node.replaceChildren(...next.childNodes);
}

export const count = (n, one, many = one + "s") => `${n} ${n === 1 ? one : many}`;

// scaled gives a number and its unit. Each unit is a thousand of the one before.
export function scaled(value, units) {
  let scale = 0;
  while (value >= 1000 ** (scale + 1) && scale + 1 < units.length) scale++;
  return [(value / 1000 ** scale).toLocaleString(undefined, { maximumFractionDigits: scale ? 1 : 0 }), units[scale]];
}
const amount = (value, units) => html("span", {}, value ? scaled(value, units).join(" ") : "–");
export const size = (bytes) => amount(bytes, ["B", "kB", "MB", "GB"]);
export const duration = (nanoseconds) => amount(nanoseconds / 1000, ["µs", "ms", "s"]);
