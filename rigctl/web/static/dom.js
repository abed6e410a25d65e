// Everything that a user wrote goes into the page as a text node, never as markup.

export const $ = (id) => document.getElementById(id);

export function el(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.filter((child) => child !== null && child !== undefined && child !== false));
  return node;
}

export function setText(id, text) {
  if ($(id).textContent !== String(text ?? "")) $(id).textContent = text ?? "";
}

const drawn = new Map();

// Rebuilding only on a change keeps the focus, the scroll position and a click that is under way.
export function fill(id, data, build) {
  const key = JSON.stringify(data);
  if (drawn.get(id) === key) return;
  drawn.set(id, key);
  $(id).replaceChildren(...build(data));
}
