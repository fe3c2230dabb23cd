// Making elements. Text always goes in as text nodes, so nothing that a user wrote is ever read as markup.

export const byId = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== null) element.setAttribute(name, value);
  }
  element.append(...children);
  return element;
}

export const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS(byId("picture").namespaceURI, tag), attributes, children);

export const clamp = (x, least, most) => Math.min(most, Math.max(least, x));

// The size of the page's text against that on a laptop. Pictures and tokens grow with it on a projector.
export const magnification = () => Number.parseFloat(getComputedStyle(document.documentElement).fontSize) / 14;

// A class that one set of elements has at a time.
export class Marker {
  constructor(name) {
    this.name = name;
    this.elements = [];
  }

  set(elements) {
    for (const element of this.elements) element.classList.remove(this.name);
    this.elements = elements;
    for (const element of elements) element.classList.add(this.name);
  }
}

// Scroll a panel to show an element. `scrollIntoView` would also scroll the notebook around this page.
export function reveal(element, panel) {
  const inner = element.getBoundingClientRect();
  const outer = panel.getBoundingClientRect();
  if (inner.top < outer.top || inner.bottom > outer.bottom) {
    panel.scrollTop += inner.top - outer.top - Math.max(0, outer.height - inner.height) / 2;
  }
}
