// The report: the viewer over data that the page holds, a small map of each altitude, and printing.

const SMALL_MAP_SIDE = 560; // pixels, which is twice what it takes on a screen or on paper
const MOST_SMALL_MAPS = 8;

/** A still picture of a view in the map's own metres, with a scale bar. */
function smallMap(view, quantity) {
  const { scene, best } = view,
    { grid } = scene,
    perMetre = SMALL_MAP_SIDE / (Math.max(grid.rows, grid.columns) * grid.cell);
  const [width, height] = [grid.columns, grid.rows].map((cells) =>
    Math.max(1, Math.round(cells * grid.cell * perMetre)),
  );
  const { pixels, rows, columns } = paintCells(view, quantity, quantity.start?.(view) ?? null, best.stride);
  const cells = make("canvas", { width: columns, height: rows });
  cells.getContext("2d").putImageData(new ImageData(new Uint8ClampedArray(pixels.buffer), columns), 0, 0);

  const canvas = make("canvas", { width, height: height + 34, role: "img", "aria-label": quantity.title(view) });
  const pen = canvas.getContext("2d"),
    side = best.stride * grid.cell * perMetre;
  const path = (rings) =>
    new Path2D(rings.map((ring) => `M${ring.map(([x, y]) => [x * perMetre, y * perMetre]).join(" ")}Z`).join(""));
  pen.save();
  pen.setTransform(1, 0, 0, -1, 0, height);
  pen.imageSmoothingEnabled = false;
  pen.drawImage(cells, 0, 0, columns * side, rows * side);
  if (view.threshold !== null)
    Object.assign(pen, { strokeStyle: HOLE_COLOUR, lineWidth: 2 }).stroke(path(holeRings(view)));
  Object.assign(pen, { strokeStyle: FENCE_COLOUR, lineWidth: 3 }).stroke(path(scene.fence));
  pen.clip(path(unsurveyedRings(view)), "evenodd");
  Object.assign(pen, { fillStyle: "#ffffffa6", strokeStyle: "#66707e99", lineWidth: 1.5 }).fillRect(
    0,
    0,
    width,
    height,
  );
  for (let x = -height; x < width; x += 14) pen.stroke(new Path2D(`M${x} 0l${height} ${height}`));
  pen.restore();

  Object.assign(pen, { font: "bold 20px sans-serif", textAlign: "center", textBaseline: "middle" });
  scene.holes.forEach(({ altitude, at }, index) => {
    if (altitude !== best.altitude) return;
    const [x, y] = [clamp(at[0] * perMetre, 15, width - 15), clamp(height - at[1] * perMetre, 15, height - 15)];
    Object.assign(pen, { fillStyle: "#fff" }).fill(new Path2D(`M${x - 15} ${y}a15 15 0 1 0 30 0a15 15 0 1 0-30 0`));
    Object.assign(pen, { fillStyle: HOLE_COLOUR }).fillText(index + 1, x, y + 1);
  });
  const bar = roundTicks(0, width / perMetre, 5)[1];
  Object.assign(pen, { fillStyle: INK, font: "22px sans-serif", textAlign: "left" }).fillRect(
    0,
    height + 16,
    bar * perMetre,
    4,
  );
  pen.fillText(bar < 1000 ? `${bar} m` : `${bar / 1000} km`, bar * perMetre + 10, height + 19);
  return canvas;
}

function showAltitudes(scene, blockOf) {
  const viewAt = (altitude) => ({
    scene,
    best: blockOf(BEST, altitude),
    own: blockOf(BEST, altitude),
    threshold: scene.threshold,
  });
  const offered = ["level", "coverage", "sinr", "server", "std"].filter(
    (name) => QUANTITIES[name].offered?.(viewAt(0)) ?? true,
  );
  const quantities = offered.slice(0, 3).map((name) => QUANTITIES[name]),
    last = scene.altitudes.length - 1;
  const spread = new Set(
    Array.from({ length: MOST_SMALL_MAPS }, (_, n) => Math.round((n * last) / (MOST_SMALL_MAPS - 1))),
  );
  const views = [...spread].map(viewAt),
    keyed = views.find(({ own }) => own.planes.level.steps.includes(MISSING)) ?? views[0];
  const row = (heading, cells) =>
    make("tr", {}, make("th", {}, make("span", {}, heading)), ...cells.map((parts) => make("td", {}, ...parts)));
  const widest = clamp((380 * scene.grid.columns) / scene.grid.rows, 230, 560); // so that a key is as wide as its maps
  byId("small-maps").style.maxWidth = `${30 + quantities.length * widest}px`;
  byId("small-maps").append(
    make(
      "thead",
      { class: "legend" },
      row(
        "",
        quantities.map((quantity) => legend(keyed, quantity, quantity.start?.(keyed) ?? null)),
      ),
    ),
    make(
      "tbody",
      {},
      ...views.map((view) =>
        row(
          scene.hasAltitudes ? scene.altitudes[view.best.altitude] : "",
          quantities.map((quantity) => [smallMap(view, quantity)]),
        ),
      ),
    ),
  );
}

async function openReport() {
  const { scene } = DATA,
    { viewer, blockOf } = await openSavedMap();
  showAltitudes(scene, blockOf);
  for (const button of document.querySelectorAll("[data-hole]")) {
    button.onclick = async () => {
      const { altitude, at } = scene.holes[button.dataset.hole];
      await viewer.choose({ name: null, altitude, quantity: "coverage", threshold: undefined, point: at });
      viewer.map.setView(viewer.frame.toLeaflet(at), viewer.map.getBoundsZoom(viewer.frame.bounds) + 1, {
        animate: false,
      });
      byId("viewer").scrollIntoView();
    };
  }
  byId("unopened").remove();
}

openReport();
