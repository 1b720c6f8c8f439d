// What is drawn over the cells and behind them.

const LABELLED_MASTS = 12;
const HOLE_COLOUR = "#e0142c",
  FENCE_COLOUR = "#f08c1c",
  LOCATED_COLOUR = "#e028d8";
const unsurveyedRings = ({ scene, best }) =>
  outlines(best, scene.grid, (iy, ix) => best.at("ground", iy, ix) === UNSURVEYED);
const holeRings = (view) =>
  outlines(view.best, view.scene.grid, (iy, ix) => isSurveyed(view.best, iy, ix) && chanceAt(view, iy, ix) < 0.5);

/** A marker that shows an element. Leaflet would read a string as markup. */
function badge(at, element, options = {}) {
  const icon = L.divIcon({ html: element, className: "badge", iconSize: [0, 0] });
  return L.marker(at, { icon, interactive: false, keyboard: false, ...options });
}

/** A line with an edge, so that it shows on any colour. */
function edgedLine(points, style, edgeColour = "#fff") {
  const edge = {
    color: edgeColour,
    weight: style.weight + 1.6,
    opacity: 0.5,
    interactive: false,
    smoothFactor: style.smoothFactor ?? 1,
  };
  return [L.polyline(points, edge), L.polyline(points, { interactive: false, ...style })];
}

// Each has a checkbox of the same name. It gives its Leaflet layers, or none where it has nothing to show.
const OVERLAYS = {
  unsurveyed(view, place) {
    const style = { stroke: false, fillColor: "url(#hatch)", fillOpacity: 1, interactive: false, smoothFactor: 0 };
    const rings = unsurveyedRings(view);
    return rings.length
      ? [
          L.polygon(
            rings.map((ring) => ring.map(place)),
            { ...style, className: "unsurveyed" },
          ),
        ]
      : [];
  },

  track({ scene, best }, place) {
    const { lines, spots } = scene.tracks[best.altitude];
    const dots = spots.map(place).map((at) => [at, at]); // a line of no length shows its round end
    const style = { color: "#fff", className: "track" };
    const elsewhere = scene.tracks.flatMap((track, altitude) => (altitude === best.altitude ? [] : track.lines));
    const faint = { color: INK, weight: 1, opacity: 0.25, interactive: false };
    return [
      ...(elsewhere.length
        ? [
            L.polyline(
              elsewhere.map((line) => line.map(place)),
              faint,
            ),
          ]
        : []),
      ...(lines.length
        ? edgedLine(
            lines.map((line) => line.map(place)),
            { ...style, weight: 1.3 },
            INK,
          )
        : []),
      ...(dots.length ? edgedLine(dots, { ...style, weight: 2.5, smoothFactor: 0 }, INK) : []),
    ];
  },

  holes(view, place) {
    const { scene, best, own, threshold } = view,
      rings = threshold === null ? [] : holeRings(view);
    if (!rings.length) return [];
    const lines = rings.map((ring) => [...ring, ring[0]].map(place));
    const asReported = own === best && threshold === scene.threshold;
    const numbers = (asReported ? (scene.holes ?? []) : []).flatMap(({ altitude, at }, index) =>
      altitude === best.altitude ? [badge(place(at), make("b", { class: "hole" }, index + 1))] : [],
    );
    return [...edgedLine(lines, { color: HOLE_COLOUR, weight: 1.6, className: "holes" }), ...numbers];
  },

  fence({ scene }, place) {
    const rings = scene.fence.map((ring) => ring.map(place));
    return rings.length
      ? edgedLine(rings, { color: FENCE_COLOUR, weight: 2.5, dashArray: "8 5", className: "fence" })
      : [];
  },

  located({ scene, own }, place) {
    const shown = scene.located.filter(({ transmitter }) => [BEST, transmitter].includes(own.transmitter));
    return shown.flatMap(({ transmitter, at, radius, outline }, rank) => {
      const style = { color: LOCATED_COLOUR, weight: 2, className: "located", dashArray: at ? null : "6 5" };
      const region = edgedLine(outline.map(place), { ...style, smoothFactor: 0 });
      if (!at) return region;
      const cross = make("svg", { viewBox: "0 0 16 16" }, make("path", { d: "M8 2V14M2 8H14" }));
      const text = `${scene.names[transmitter]} ±${Math.round(radius)} m`;
      const label = rank < LABELLED_MASTS ? [make("span", {}, text)] : [];
      return [...region, badge(place(at), make("div", { class: "found" }, cross, ...label))];
    });
  },

  masts({ scene, own }, place) {
    const colours = serverColours(scene),
      leading = scene.keyOrder.slice(0, LABELLED_MASTS);
    return scene.masts.map(({ transmitter, at }) => {
      const named = transmitter === own.transmitter || leading.includes(transmitter);
      const triangle = make("path", { d: "M8 1L15 14H1Z", fill: colours[transmitter] });
      const label = named ? [make("span", {}, scene.names[transmitter])] : [];
      return badge(
        place(at),
        make("div", { class: "mast" }, make("svg", { viewBox: "0 0 16 16" }, triangle), ...label),
      );
    });
  },
};

/** The choice of what lies behind the map. Nothing is fetched until the user picks a tile server. */
class Backdrop {
  constructor(map, frame, picture, changed) {
    Object.assign(this, { map, changed, layer: null });
    this.choices = new Map([["none", ["None", () => null]]]);
    if (picture) {
      const overlay = () =>
        L.imageOverlay(picture.address, picture.corners, { pane: "tilePane", className: "backdrop" });
      this.choices.set("picture", ["Site image", overlay]);
    }
    for (const { label, address, credit, needsReferer } of frame.onEarth ? DATA.tiles : []) {
      if (needsReferer && !location.protocol.startsWith("http")) continue;
      this.choices.set(label, [`${label}, online`, () => this.tiles(address, credit)]);
    }
    const select = byId("backdrop");
    setOptions(
      select,
      [...this.choices].map(([value, [label]]) => [value, label]),
    );
    select.closest("label").hidden = this.choices.size === 1;
    if (picture && select.value === "none") select.value = "picture";
    select.onchange = () => this.show();
    this.show();
  }

  tiles(address, attribution) {
    return L.tileLayer(address, { attribution, maxNativeZoom: 19, minZoom: -20, maxZoom: 30 })
      .on("tileerror", () => (byId("tile-trouble").hidden = false))
      .on("loading", () => (byId("tile-trouble").hidden = true));
  }

  show() {
    this.layer?.remove();
    byId("tile-trouble").hidden = true;
    this.layer = this.choices.get(byId("backdrop").value)[1]()?.addTo(this.map) ?? null;
    this.changed(Boolean(this.layer));
  }
}
