// The one viewer of the report and the live page. A page gives it a source with two methods:
//   load(name, altitude) -> { scene, blockOf }, with at least the blocks of that choice (name null: the best server),
//     or null if they cannot be had just now
//   point(cell) -> blockOf, with every block at that cell

const OPACITY_OVER_BACKDROP = 65;

class Viewer {
  constructor(source, { wheel }) {
    Object.assign(this, { source, wheel, name: null, altitude: null, quantity: "level", scales: {}, loads: 0, clicks: 0 });
    byId("transmitter").onchange = ({ target }) => this.choose({ name: this.view.scene.names[target.value] ?? null });
    byId("altitude").onchange = ({ target }) => this.choose({ altitude: Number(target.value) });
    for (const id of ["threshold", "threshold-slider"]) {
      byId(id).oninput = ({ target }) => target.value !== "" && this.choose({ threshold: Number(target.value) }, false);
    }
    for (const id of ["palette", "low", "high"]) byId(id).onchange = () => this.changeScale();
    byId("reset").onclick = () => this.choose({ scales: {}, threshold: undefined }, false);
    byId("stretch").onclick = () => this.stretchScale();
    byId("opacity").oninput = () => this.fade();
    for (const name of Object.keys(OVERLAYS)) byId(`show-${name}`).onchange = () => this.draw();
    setOptions(byId("palette"), Object.keys(COLOURS.palettes).map((name) => [name, name]));
  }

  /** Change some of name, altitude, quantity, threshold and scales, and show the result. */
  async choose(changes = {}, reload = true) {
    Object.assign(this, changes);
    if (reload) {
      const load = ++this.loads;
      byId("viewer").setAttribute("aria-busy", Object.keys(changes).length > 0);
      const loaded = await this.source.load(this.name, this.altitude);
      if (!loaded || load !== this.loads) return; // it failed, or a later choice has overtaken it
      const { scene, blockOf } = loaded;
      if (this.altitude === null || this.altitude >= scene.altitudes.length) this.altitude = scene.firstAltitude;
      const best = blockOf(BEST, this.altitude), own = blockOf(scene.names.indexOf(this.name), this.altitude) ?? best;
      this.view = { scene, best, own };
      if (JSON.stringify(scene.grid) !== this.place) this.makeMap(scene.grid);
      byId("viewer").setAttribute("aria-busy", false);
    }
    if (!this.view) return;
    this.view.threshold = this.threshold ?? this.view.scene.threshold;
    this.draw();
    await this.inspect(this.point);
  }

  makeMap(grid) {
    this.map?.remove();
    const frame = new Frame(grid), across = frame.crs.project(frame.bounds.getNorthEast()).x - frame.crs.project(frame.bounds.getSouthWest()).x;
    const cellPixels = (across / grid.columns) * (frame.onEarth ? 256 / (2 * Math.PI * EQUATOR_M) : 1); // at zoom 0
    const zoomFor = (pixels) => Math.log2(pixels / cellPixels);
    const limits = { minZoom: Math.floor(zoomFor(12 / Math.max(grid.rows, grid.columns))), maxZoom: Math.ceil(zoomFor(80)) };
    const map = L.map("map", { crs: frame.crs, zoomSnap: 0, scrollWheelZoom: this.wheel, ...limits });
    Object.assign(this, { map, frame, place: JSON.stringify(grid), point: null });
    map.attributionControl.setPrefix("Leaflet");
    map.createPane("cells").style.zIndex = 300;
    map.createPane("flight").style.zIndex = 450;
    this.fit();
    L.control.scale({ imperial: false, maxWidth: 140 }).addTo(map);
    this.addButton("⤢", "Show the whole map", () => this.fit());
    this.raster = new Raster(map, frame);
    [this.overlays, this.pin] = [L.layerGroup().addTo(map), L.layerGroup().addTo(map)];
    this.setPicture(this.picture);

    const showPlace = (latlng) => (byId("coordinates").textContent = frame.describe(frame.toMetres(latlng)).join(" · "));
    showPlace(map.getCenter());
    map.on("mousemove click", ({ latlng }) => showPlace(latlng)).on("moveend", () => showPlace(map.getCenter()));
    map.on("click", ({ latlng }) => this.inspect(frame.toMetres(latlng)));
    // In a long page the wheel scrolls, until the map is clicked.
    map.on("click", () => map.scrollWheelZoom.enable()).on("mouseout", () => this.wheel || map.scrollWheelZoom.disable());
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
    this.map.fitBounds(this.frame.bounds, { animate: false, padding: [14, 14] });
    this.fittedZoom = this.map.getZoom();
  }

  /** Follow a change in the map's size. If it showed the whole site, it still does. */
  resize() {
    const whole = this.map.getZoom() === this.fittedZoom && this.map.getBounds().contains(this.frame.bounds);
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
    const { view } = this, offered = Object.keys(QUANTITIES).filter((name) => QUANTITIES[name].offered?.(view) ?? true);
    if (!offered.includes(this.quantity)) this.quantity = "level";
    const quantity = QUANTITIES[this.quantity], scale = this.scales[this.scaleName] ?? quantity.start?.(view) ?? null;
    this.raster.draw(view, quantity, scale);
    this.overlays.clearLayers();
    for (const [name, overlay] of Object.entries(OVERLAYS)) {
      const layers = overlay(view, (at) => this.frame.toLeaflet(at)), box = byId(`show-${name}`);
      box.closest("label").hidden = !layers.length;
      if (box.checked) layers.forEach((layer) => this.overlays.addLayer(layer));
    }
    byId("legend").replaceChildren(...legend(view, quantity, scale));
    this.showChoices(offered);
    this.showSettings(scale);
  }

  showChoices(offered) {
    const { scene, own } = this.view, several = hasSeveral(this.view), order = new Intl.Collator("en", { numeric: true });
    const names = [...scene.names.entries()].sort((a, b) => order.compare(a[1], b[1]));
    setOptions(byId("transmitter"), several ? [[BEST, "Best server"], ...names] : [[BEST, scene.names[0]]]);
    setOptions(byId("altitude"), [...scene.altitudes.entries()]);
    Object.assign(byId("transmitter"), { value: own.transmitter, disabled: !several });
    Object.assign(byId("altitude"), { value: own.altitude, disabled: scene.altitudes.length < 2 });
    const buttons = byId("quantities");
    if (buttons.offered !== offered.join()) {
      buttons.offered = offered.join();
      buttons.replaceChildren(...offered.map((value) => make("button", { type: "button", value }, QUANTITIES[value].label)));
    }
    for (const button of buttons.children) {
      button.setAttribute("aria-pressed", button.value === this.quantity);
      button.onclick = () => this.choose({ quantity: button.value }, false);
    }
    const coarse = own.stride > 1 ? `, shown in cells of ${+(own.stride * scene.grid.cell).toFixed(2)} m` : "";
    const where = scene.hasAltitudes ? ` at ${scene.altitudes[own.altitude]}` : "";
    byId("altitude").closest("label").hidden = !where;
    byId("subject").textContent = byId("transmitter").selectedOptions[0].text + where + coarse;
  }

  showSettings(scale) {
    const { scene, threshold } = this.view, [low, high] = scene.levelRange;
    const set = (id, value) => (byId(id).value === String(value) || (byId(id).value = value));
    for (const field of document.querySelectorAll(".for-scale")) field.hidden = !scale;
    // A redraw for new data must not undo what is being typed.
    if (JSON.stringify([this.scaleName, scale]) !== this.shownScale) scale?.forEach((value, at) => set(["palette", "low", "high"][at], value));
    this.shownScale = JSON.stringify([this.scaleName, scale]);
    const ends = [low - 20, high, ...(threshold === null ? [] : [Math.floor(threshold), Math.ceil(threshold)])];
    Object.assign(byId("threshold-slider"), { min: Math.min(...ends), max: Math.max(...ends) });
    set("threshold-slider", threshold ?? low - 20);
    if (document.activeElement !== byId("threshold")) set("threshold", threshold ?? "");
    byId("threshold-unit").textContent = scene.unit;
    const share = threshold === null ? NaN : coveredShare(this.view);
    const text = Number.isNaN(share) ? "Nothing is surveyed here." : `About ${percent(share)} of the surveyed area reaches ${threshold} ${scene.unit}.`;
    byId("covered").textContent = threshold === null ? "Set a threshold to see coverage." : text;
  }

  /** Show the values at a position in metres, or none. */
  async inspect(at) {
    const cell = at && this.frame.cellAt(at), click = ++this.clicks;
    this.point = cell ? at : null;
    this.pin.clearLayers();
    byId("point").classList.toggle("empty", !cell);
    if (!cell) return byId("point").replaceChildren(make("p", { class: "hint" }, "Click or tap the map for the values there."));
    this.pin.addLayer(badge(this.frame.toLeaflet(at), make("i", { class: "pin" })));
    const { view } = this, blockOf = await this.source.point(cell).catch(() => null);
    if (click !== this.clicks) return;
    const [first, ...rest] = this.frame.describe(at);
    const values = blockOf ? describePoint(view, blockOf, cell) : [make("p", { class: "caution" }, "The values did not arrive.")];
    byId("point").replaceChildren(make("h3", {}, first), ...rest.map((line) => make("p", { class: "hint" }, line)), ...values);
  }
}
