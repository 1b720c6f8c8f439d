// The live page: the viewer over data from the flight's server, with the vehicle and its state.

const POLL_MS = 1000,
  STALE_S = 5,
  OLD_MAP_S = 60;
const TRAIL_POINTS = 120; // these join the vehicle to the track, which comes only with a map
const STATUS_TIMEOUT_MS = 8000,
  DATA_TIMEOUT_MS = 60000;
const FLIGHT_COLOUR = "#e6198c";
const PHASES = {
  waiting: "On the ground",
  starting: "Taking off",
  climbing: "Climbing",
  surveying: "Surveying",
  paused: "Paused",
  holding: "Holding position",
  returning: "Returning home",
  landing: "Landing",
  released: "Pilot or autopilot in control",
  passive: "Pilot flying",
  done: "Finished",
};
const PAGE = Math.random().toString(36).slice(2); // by which the server knows who has yet to see the end
const nowS = () => performance.now() / 1000;
const sleep = (ms) => new Promise((wake) => setTimeout(wake, ms));
const clock = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;
const ago = (seconds) => (seconds < 120 ? `${Math.floor(seconds)} s` : `${Math.floor(seconds / 60)} min`);

async function ask(address, timeout = DATA_TIMEOUT_MS) {
  const response = await fetch(address, { signal: AbortSignal.timeout(timeout) });
  if (!response.ok) throw new Error(`${address}: ${response.status}`);
  return response;
}

/** An answer that is a line of JSON and then blocks. */
async function askForBlocks(address) {
  const bytes = new Uint8Array(await (await ask(address)).arrayBuffer()),
    end = bytes.indexOf(10);
  const scene = JSON.parse(new TextDecoder().decode(bytes.subarray(0, end)));
  return { scene, blockOf: await unpack(bytes.subarray(end + 1), scene) };
}

const live = {
  status: null,
  heardS: nowS(),
  mapS: null,
  path: { version: "", points: [] },
  trail: [],
  loading: 0,
  whole: null, // every layer of a finished survey, so that the page works on without its server
};
const viewer = new Viewer(
  {
    async load(name, altitude) {
      if (live.whole) return live.whole;
      const choice = Object.entries({ transmitter: name, altitude }).filter(([, value]) => value !== null);
      live.loading++;
      try {
        return await askForBlocks(`map?${new URLSearchParams(choice)}`);
      } catch {
        return null;
      } finally {
        live.loading--;
      }
    },
    async point([iy, ix]) {
      const { scene, blockOf } = live.whole ?? (await askForBlocks(`point?iy=${iy}&ix=${ix}`));
      // A newer map than the one on show may number its transmitters differently.
      return JSON.stringify(scene.names) === JSON.stringify(viewer.view.scene.names) ? blockOf : null;
    },
  },
  { wheel: true },
);
const flight = L.layerGroup();

/** How old a value is that had `age` in the latest status. */
const aged = (age) => age + nowS() - live.heardS;

/** Whether the survey is over, and the page holds its last map. */
const hasTheEnd = () => live.status?.phase === "done" && live.status.map === live.whole?.scene.version;

/** Why the page must not be trusted, or nothing. */
function staleness() {
  const { status } = live;
  const silence = nowS() - live.heardS;
  if (status?.phase === "done")
    return silence > STALE_S ? "The survey is over, and this page is no longer updated." : "";
  if (silence > STALE_S) return `STALE: no answer from the drone's computer for ${ago(silence)}`;
  if (!status?.phase) return "";
  if (aged(status.age_s) > STALE_S) return `STALE: no news from the flight software for ${ago(aged(status.age_s))}`;
  const positionAge = status.age_s + (status.position_age_s ?? 0);
  return positionAge > STALE_S ? `STALE: no position from the vehicle for ${ago(aged(positionAge))}` : "";
}

function showState() {
  const status = live.status ?? {},
    scene = viewer.view?.scene,
    stale = staleness();
  const show = (id, value, format) =>
    (byId(id).textContent = value === null || value === undefined ? "–" : format(value));
  if (scene && scene.version === status.map) live.mapS = nowS() - aged(status.map_age_s);
  const mapAge = scene && live.mapS !== null ? nowS() - live.mapS : null;
  byId("stale").textContent = stale;
  document.body.classList.toggle("stale", Boolean(stale));
  document.body.classList.toggle("over", status.phase === "done" && !status.fault);
  byId("phase").textContent = PHASES[status.phase] ?? "No vehicle yet";
  byId("reason").textContent = status.reason ?? "";
  byId("state").classList.toggle("fault", Boolean(status.fault));
  show("battery", status.battery, (share) => `${Math.round(100 * share)} %`);
  show("time-left", status.time_left_s, (seconds) => clock(Math.max(seconds, 0)));
  show("height", status.position_m?.[2], (metres) => `${Math.round(metres)} m`);
  show("expected-error", scene?.expectedError, (error) => `${error.toFixed(1)} dB`);
  show("map-age", mapAge, ago);
  byId("map-age").classList.toggle("late", mapAge > OLD_MAP_S && status.phase === "surveying");
  byId("follow").closest("label").hidden = byId("altitude").disabled || status.phase === "done";
  byId("no-map").hidden = Boolean(scene);
}

function showFlight() {
  if (!viewer.map) return;
  const { frame } = viewer,
    position = live.status?.position_m;
  const place = ([x, y]) => frame.toLeaflet([x - frame.origin[0], y - frame.origin[1]]);
  const style = { color: FLIGHT_COLOUR, pane: "flight", interactive: false };
  flight.clearLayers().addTo(viewer.map);
  flight.addLayer(L.polyline(live.trail.map(place), { ...style, weight: 1.5 }));
  const planned = ["returning", "landing", "done"].includes(live.status?.phase) ? [] : live.path.points;
  for (const line of edgedLine(planned.map(place), { ...style, weight: 3, dashArray: "2 7", className: "planned" }))
    flight.addLayer(line);
  if (!position) return;
  const heading = live.status.heading_deg,
    shape = heading === null ? "M12 4a8 8 0 1 0 .01 0Z" : "M12 1L21 22L12 17L3 22Z";
  const arrow = make(
    "svg",
    { id: "vehicle", viewBox: "0 0 24 24", style: `rotate:${heading ?? 0}deg` },
    make("path", { d: shape }),
  );
  flight.addLayer(badge(place(position), arrow, { zIndexOffset: 1000 }));
}

async function followStatus() {
  const askedS = nowS();
  const query = new URLSearchParams({ page: PAGE, ...(hasTheEnd() && { end: live.status.map ?? "" }) });
  const status = await (await ask(`status?${query}`, STATUS_TIMEOUT_MS)).json();
  if (status.phase !== "done") live.whole = null;
  // The answer may have waited in a queue, so it counts from when it was asked for.
  Object.assign(live, { status, heardS: askedS });
  if (status.position_m) live.trail = [...live.trail.slice(-TRAIL_POINTS), status.position_m];
  showState();
  showFlight();
}

/** The index of the altitude that the vehicle is nearest to. Once it comes down to land, that of the one on show. */
function vehiclesAltitude() {
  const height = live.status.position_m?.[2],
    altitudes = viewer.view?.scene.altitudesM;
  if (height === undefined || !altitudes || ["landing", "done"].includes(live.status.phase)) return viewer.altitude;
  const distances = altitudes.map((altitude) => Math.abs(altitude - height));
  return distances.indexOf(Math.min(...distances));
}

/** One download at a time, and then a rest as long, so that a slow link has room for the status. */
async function followMap() {
  const { status } = live;
  const beganS = nowS();
  if (!status) return;
  if (status.path !== live.path.version) live.path = await (await ask("path")).json();
  const altitude = byId("follow").checked ? vehiclesAltitude() : viewer.altitude;
  if (status.phase === "done" && !hasTheEnd()) live.whole = await askForBlocks("whole");
  const version = live.whole?.scene.version ?? status.map;
  if (version && !live.loading && (version !== viewer.view?.scene.version || altitude !== viewer.altitude)) {
    viewer.altitude = altitude;
    const flown = live.trail.slice(0, -Math.ceil(status.map_age_s) - 1);
    await viewer.choose();
    if (viewer.view?.scene.version === version) {
      live.trail = live.trail.filter((position) => !flown.includes(position));
      live.mapS = nowS() - aged(live.status.map_age_s);
    }
  } else if (DATA.background && viewer.map && viewer.picture === undefined) {
    viewer.setPicture(await (await ask("background")).json());
  }
  showFlight();
  await sleep(Math.min(1000 * (nowS() - beganS), 10000));
}

async function repeat(step, everyMs) {
  for (;;) await Promise.all([step().catch((error) => console.warn(error)), sleep(everyMs)]);
}

byId("altitude").addEventListener("change", () => (byId("follow").checked = false));
repeat(followStatus, POLL_MS);
repeat(followMap, POLL_MS / 4);
setInterval(showState, POLL_MS / 2);
