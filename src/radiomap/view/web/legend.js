// The key to the map's colours.

function scaleKey([palette, low, high]) {
  const ticks = roundTicks(low, high, 7).map((tick) =>
    make("span", { style: `left:${(100 * (tick - low)) / (high - low)}%` }, tick),
  );
  const ramp = `background:linear-gradient(to right,${COLOURS.palettes[palette].join()})`;
  return make("div", { class: "scale" }, make("div", { style: ramp }), make("div", { class: "ticks" }, ...ticks));
}

function serverKey(scene) {
  const names = scene.keyOrder.slice(0, COLOURS.servers.length).map((server) => scene.names[server]);
  if (scene.names.length > names.length) names[names.length - 1] = "others";
  return make(
    "ul",
    { class: "servers" },
    ...names.map((name, rank) => make("li", {}, swatch(COLOURS.servers[rank]), name)),
  );
}

/** The title and colours of a quantity. A scale is [palette, low, high], or null for the servers' colours. */
function legend(view, quantity, scale) {
  const parts = [make("h3", {}, quantity.title(view)), scale ? scaleKey(scale) : serverKey(view.scene)];
  if (!quantity.notEstimated && view.own.planes.level.steps.includes(MISSING)) {
    parts.push(make("p", {}, swatch(COLOURS.unheard), "Not heard, so not covered"));
  }
  return parts;
}
