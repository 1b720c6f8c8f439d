// Small helpers. Users' text only ever enters the page as a text node, never as markup.

const DATA = JSON.parse(document.getElementById("data").textContent);
const COLOURS = DATA.colours;
const INK = "#1c2430";
const byId = (id) => document.getElementById(id);

function make(tag, attributes = {}, ...children) {
  const drawn = ["svg", "line", "polyline", "circle", "text", "path"].includes(tag);
  const element = drawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

/** Fill a select with [value, label] pairs. One that has them already is left alone, as it may be open. */
function setOptions(select, options) {
  const signature = JSON.stringify(options);
  if (select.signature === signature) return;
  select.signature = signature;
  select.replaceChildren(...options.map(([value, label]) => make("option", { value }, label)));
}

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const rgb = (colour) => [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));
const swatch = (colour) => make("i", { class: "swatch", style: `background:${colour}` });
const percent = (share) => `${share > 0 && share < 1 ? clamp(Math.round(100 * share), 1, 99) : 100 * share} %`;

/** Round numbers from low to high, at most `most` steps apart. */
function roundTicks(low, high, most) {
  const decade = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = decade * [1, 2, 5, 10].find((size) => size * decade * most >= (high - low) * (1 - 1e-9));
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, n) => +((first + n) * step).toFixed(6));
}
