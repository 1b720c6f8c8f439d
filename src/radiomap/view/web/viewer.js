// The one viewer of the report and the live page. A page gives it a source with two methods:
//   load(name, altitude) -> { scene, blockOf }, with at least the blocks of that choice (name null: the best server),
//     or null if they cannot be had just now
//   point(cell) -> blockOf, with every block at that cell

const OPACITY_OVER_BACKDROP = 65;

class Viewer {
  constructor(source, { wheel }) {
    Object.assign(this, {
      source,
      wheel,
      name: null,
      altitude: null,
      quantity: "level",
      scales: {},
      loads: 0,
      clicks: 0,
    });
    connectControls(this);
  }

  /** Change some of name, altitude, quantity, threshold and scales, and show the result. */
  async choose(changes = {}, reload = true) {
    Object.assign(this, changes);
    if (reload) {
      const load = ++this.loads;
      byId("viewer").setAttribute("aria-busy", Object.keys(changes).length > 0);
      const loaded = await this.source.load(this.name, this.altitude);
      if (load !== this.loads) return; // a later choice has overtaken it
      if (loaded) this.take(loaded);
      else Object.assign(this, this.loadedChoice); // so that the pickers go back to what the map shows
      byId("viewer").setAttribute("aria-busy", false);
    }
    if (!this.view) return;
    this.view.threshold = this.threshold ?? this.view.scene.threshold;
    this.draw();
    await this.inspect(this.point);
  }

  take({ scene, blockOf }) {
    if (this.altitude === null || this.altitude >= scene.altitudes.length) this.altitude = scene.firstAltitude;
    const best = blockOf(BEST, this.altitude);
    const own = blockOf(scene.names.indexOf(this.name), this.altitude) ?? best;
    this.view = { scene, best, own };
    this.loadedChoice = { name: this.name, altitude: this.altitude };
    if (JSON.stringify(scene.grid) !== this.place) this.makeMap(scene.grid);
  }

  makeMap(grid) {
    this.map?.remove();
    const frame = new Frame(grid),
      across = frame.crs.project(frame.bounds.getNorthEast()).x - frame.crs.project(frame.bounds.getSouthWest()).x;
    const cellPixels = (across / grid.columns) * (frame.onEarth ? 256 / (2 * Math.PI * EQUATOR_M) : 1); // at zoom 0
    const zoomFor = (pixels) => Math.log2(pixels / cellPixels);
    const limits = {
      minZoom: Math.floor(zoomFor(12 / Math.max(grid.rows, grid.columns))),
      maxZoom: Math.ceil(zoomFor(80)),
    };
    // Leaflet's own tracking would take the new size before `resize` has seen what the old one showed.
    const options = { crs: frame.crs, zoomSnap: 0, scrollWheelZoom: this.wheel, trackResize: false };
    const map = L.map("map", { ...options, ...limits });
    Object.assign(this, { map, frame, extent: frame.bounds, place: JSON.stringify(grid), point: null });
    map.attributionControl.setPrefix("Leaflet");
    map.createPane("cells").style.zIndex = 300;
    map.createPane("flight").style.zIndex = 450;
    this.fit();
    L.control.scale({ imperial: false, maxWidth: 140 }).addTo(map);
    this.addButton("⤢", "Show the whole map", () => this.fit());
    this.raster = new Raster(map, frame);
    [this.overlays, this.pin] = [L.layerGroup().addTo(map), L.layerGroup().addTo(map)];
    this.setPicture(this.picture);

    const showPlace = (latlng) =>
      (byId("coordinates").textContent = frame.describe(frame.toMetres(latlng)).join(" · "));
    showPlace(map.getCenter());
    map.on("mousemove click", ({ latlng }) => showPlace(latlng)).on("moveend", () => showPlace(map.getCenter()));
    map.on("click", ({ latlng }) => this.inspect(frame.toMetres(latlng)));
    // In a long page the wheel scrolls, until the map is clicked.
    map
      .on("click", () => map.scrollWheelZoom.enable())
      .on("mouseout", () => this.wheel || map.scrollWheelZoom.disable());
    this.resizing?.disconnect();
    this.resizing = new ResizeObserver(() => this.resize());
    this.resizing.observe(byId("map"));
  }

  addButton(symbol, title, action) {
    const button = make("a", { href: "#", role: "button", title, "aria-label": title }, symbol);
    L.DomEvent.on(button, "click", L.DomEvent.stop).on(button, "click", action).disableClickPropagation(button);
    byId("map").querySelector(".leaflet-control-zoom").append(button);
  }

  fit() {
    this.map.fitBounds(this.extent, { animate: false, padding: [14, 14] });
    this.fittedZoom = this.map.getZoom();
  }

  /** Follow a change in the map's size. If it showed the whole site, it still does. */
  resize() {
    const whole = this.map.getZoom() === this.fittedZoom && this.map.getBounds().contains(this.extent);
    this.map.invalidateSize({ animate: false });
    if (whole) this.fit();
  }

  /** Offer the user's own { address, corners } behind the map. */
  setPicture(picture) {
    this.picture = picture;
    if (!this.map) return;
    this.backdrop?.layer?.remove();
    this.backdrop = new Backdrop(this.map, this.frame, picture, (any) => {
      if (any !== this.hasBackdrop) byId("opacity").value = any ? OPACITY_OVER_BACKDROP : 100;
      this.hasBackdrop = any;
      this.fade();
    });
  }

  fade() {
    this.map.getPane("cells").style.opacity = byId("opacity").value / 100;
  }

  get scaleName() {
    return QUANTITIES[this.quantity].scale?.(this.view) ?? this.quantity;
  }

  changeScale() {
    const [low, high] = [byId("low").valueAsNumber, byId("high").valueAsNumber];
    if (low < high) this.scales[this.scaleName] = [byId("palette").value, low, high];
    this.draw();
  }

  /** Spread the colours over the values that the surveyed area has in this view. */
  stretchScale() {
    const values = surveyedValues(this.view, QUANTITIES[this.quantity].at).filter(Number.isFinite).sort();
    if (!values.length) return;
    const [low, high] = [0.005, 0.995].map((share) => values[Math.floor(share * values.length)]);
    this.scales[this.scaleName] = [byId("palette").value, Math.floor(low), Math.floor(high) + 1];
    this.draw();
  }

  draw() {
    const { view } = this,
      offered = Object.keys(QUANTITIES).filter((name) => QUANTITIES[name].offered?.(view) ?? true);
    if (!offered.includes(this.quantity)) this.quantity = "level";
    const quantity = QUANTITIES[this.quantity],
      scale = this.scales[this.scaleName] ?? quantity.start?.(view) ?? null;
    this.raster.draw(view, quantity, scale);
    this.overlays.clearLayers();
    for (const [name, overlay] of Object.entries(OVERLAYS)) {
      const layers = overlay(view, (at) => this.frame.toLeaflet(at)),
        box = byId(`show-${name}`);
      box.closest("label").hidden = !layers.length;
      if (box.checked) layers.forEach((layer) => this.overlays.addLayer(layer));
    }
    byId("legend").replaceChildren(...legend(view, quantity, scale));
    showChoices(this, offered);
    showSettings(this, scale);
  }

  /** Show the values at a position in metres, or none. */
  async inspect(at) {
    const cell = at && this.frame.cellAt(at),
      click = ++this.clicks;
    this.point = cell ? at : null;
    this.pin.clearLayers();
    byId("point").classList.toggle("empty", !cell);
    if (!cell)
      return byId("point").replaceChildren(make("p", { class: "hint" }, "Click or tap the map for the values there."));
    this.pin.addLayer(badge(this.frame.toLeaflet(at), make("i", { class: "pin" })));
    const { view } = this,
      blockOf = await this.source.point(cell).catch(() => null);
    if (click !== this.clicks) return;
    const [first, ...rest] = this.frame.describe(at);
    const values = blockOf
      ? describePoint(view, blockOf, cell)
      : [make("p", { class: "caution" }, "The values did not arrive.")];
    byId("point").replaceChildren(
      make("h3", {}, first),
      ...rest.map((line) => make("p", { class: "hint" }, line)),
      ...values,
    );
  }
}
