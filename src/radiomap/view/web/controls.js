// The viewer's controls: what each one does, and keeping them in step with the view.

function connectControls(viewer) {
  byId("transmitter").onchange = ({ target }) => viewer.choose({ name: viewer.view.scene.names[target.value] ?? null });
  byId("altitude").onchange = ({ target }) => viewer.choose({ altitude: Number(target.value) });
  for (const id of ["threshold", "threshold-slider"]) {
    byId(id).oninput = ({ target }) => target.value !== "" && viewer.choose({ threshold: Number(target.value) }, false);
  }
  for (const id of ["palette", "low", "high"]) byId(id).onchange = () => viewer.changeScale();
  byId("reset").onclick = () => viewer.choose({ scales: {}, threshold: undefined }, false);
  byId("stretch").onclick = () => viewer.stretchScale();
  byId("opacity").oninput = () => viewer.fade();
  for (const name of Object.keys(OVERLAYS)) byId(`show-${name}`).onchange = () => viewer.draw();
  setOptions(
    byId("palette"),
    Object.keys(COLOURS.palettes).map((name) => [name, name]),
  );
}

function showChoices(viewer, offered) {
  const { scene, own } = viewer.view,
    several = hasSeveral(viewer.view),
    order = new Intl.Collator("en", { numeric: true });
  const names = [...scene.names.entries()].sort((a, b) => order.compare(a[1], b[1]));
  setOptions(byId("transmitter"), several ? [[BEST, "Best server"], ...names] : [[BEST, scene.names[0]]]);
  setOptions(byId("altitude"), [...scene.altitudes.entries()]);
  Object.assign(byId("transmitter"), { value: own.transmitter, disabled: !several });
  Object.assign(byId("altitude"), { value: own.altitude, disabled: scene.altitudes.length < 2 });
  const buttons = byId("quantities");
  if (buttons.offered !== offered.join()) {
    buttons.offered = offered.join();
    buttons.replaceChildren(
      ...offered.map((value) => make("button", { type: "button", value }, QUANTITIES[value].label)),
    );
  }
  for (const button of buttons.children) {
    button.setAttribute("aria-pressed", button.value === viewer.quantity);
    button.onclick = () => viewer.choose({ quantity: button.value }, false);
  }
  const coarse = own.stride > 1 ? `, shown in cells of ${+(own.stride * scene.grid.cell).toFixed(2)} m` : "";
  const where = scene.hasAltitudes ? ` at ${scene.altitudes[own.altitude]}` : "";
  byId("altitude").closest("label").hidden = !where;
  byId("subject").textContent = byId("transmitter").selectedOptions[0].text + where + coarse;
}

function showSettings(viewer, scale) {
  const { scene, threshold } = viewer.view,
    [low, high] = scene.levelRange;
  const set = (id, value) => byId(id).value === String(value) || (byId(id).value = value);
  for (const field of document.querySelectorAll(".for-scale")) field.hidden = !scale;
  // A redraw for new data must not undo what is being typed.
  if (JSON.stringify([viewer.scaleName, scale]) !== viewer.scaleInFields)
    scale?.forEach((value, at) => set(["palette", "low", "high"][at], value));
  viewer.scaleInFields = JSON.stringify([viewer.scaleName, scale]);
  const ends = [low - 20, high, ...(threshold === null ? [] : [Math.floor(threshold), Math.ceil(threshold)])];
  Object.assign(byId("threshold-slider"), { min: Math.min(...ends), max: Math.max(...ends) });
  set("threshold-slider", threshold ?? low - 20);
  if (document.activeElement !== byId("threshold")) set("threshold", threshold ?? "");
  byId("threshold-unit").textContent = scene.unit;
  const share = threshold === null ? NaN : coveredShare(viewer.view);
  const text = Number.isNaN(share)
    ? "Nothing is surveyed here."
    : `About ${percent(share)} of the surveyed area reaches ${limits(viewer.view)}.`;
  byId("covered").textContent = threshold === null ? "Set a threshold to see coverage." : text;
}
