
"use strict";
const byId = (id) => document.getElementById(id);
const unpack = (text) => new Float32Array(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);

const data = JSON.parse(byId("data").textContent);
const { rows, columns, cell, origin } = data;
const layers = Object.fromEntries(Object.entries(data.layers).map(([name, text]) => [name, unpack(text)]));
const samples = unpack(data.samples);
const track = data.track.map(unpack);
const MARGIN = { left: 60, right: 14, top: 8, bottom: 44 };
const INK = "#1c2430", FAINT = "#5b6573", TRACK = "#ff5a3c";

// Orange through white to blue, which readers who confuse red and green can tell apart.
const coverageColours = Float32Array.from({ length: 768 }, (_, index) => {
  const towards = 2 * Math.floor(index / 3) / 255 - 1;
  const end = towards < 0 ? [204, 85, 20] : [33, 102, 172];
  return 245 + Math.abs(towards) * (end[index % 3] - 245);
});
const levelScale = { colours: unpack(data.colours.level), range: data.ranges.level };
const scales = {
  truth: levelScale,
  level: levelScale,
  std: { colours: unpack(data.colours.std), range: data.ranges.std },
  coverage: { colours: coverageColours, range: [0, 100] },
};
const panels = [...document.querySelectorAll("figure")].map((figure) => ({
  name: figure.id, figure, canvas: figure.querySelector("canvas"), scale: scales[figure.id],
}));
let pointed = null;

function shade({ range: [low, high] }, value) {
  return 3 * Math.round(255 * Math.min(1, Math.max(0, (value - low) / (high - low))));
}

function cssColour(scale, value) {
  const at = shade(scale, value);
  return `rgb(${scale.colours.subarray(at, at + 3).map(Math.round).join()})`;
}

function roundTicks(low, high, most) {
  const least = (high - low) / most, decade = 10 ** Math.floor(Math.log10(least));
  const step = [1, 2, 5, 10].map((size) => size * decade).find((size) => size >= least);
  const first = Math.ceil(low / step), count = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length: count }, (_, index) => Number(((first + index) * step).toPrecision(12)));
}

// The normal distribution function, within 2e-4.
function normalShare(z) {
  return 1 / (1 + Math.exp(-1.5976 * z - 0.070566 * z ** 3));
}

function imageOf(colourAt) {
  const image = new ImageData(columns, rows);
  for (let iy = 0; iy < rows; iy++) {
    for (let ix = 0; ix < columns; ix++) colourAt(iy * columns + ix, image.data, 4 * ((rows - 1 - iy) * columns + ix));
  }
  const canvas = Object.assign(document.createElement("canvas"), { width: columns, height: rows });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

function paint(panel) {
  const values = layers[panel.name], { colours } = panel.scale;
  panel.image = imageOf((index, pixels, at) => {
    const from = shade(panel.scale, values[index]);
    for (let channel = 0; channel < 3; channel++) pixels[at + channel] = colours[from + channel];
    pixels[at + 3] = Number.isNaN(values[index]) ? 0 : 255;
  });
}

const unflown = imageOf((index, pixels, at) => { pixels[at + 3] = 255 * layers.far[index]; });

function hatching(width, height) {
  const canvas = Object.assign(document.createElement("canvas"), { width: Math.ceil(width), height: Math.ceil(height) });
  const pen = canvas.getContext("2d");
  pen.fillStyle = "rgba(255, 255, 255, 0.5)";
  pen.fillRect(0, 0, width, height);
  for (let x = 0; x < width + height; x += 7) { pen.moveTo(x, 0); pen.lineTo(x - height, height); }
  pen.strokeStyle = FAINT;
  pen.stroke();
  pen.globalCompositeOperation = "destination-in";
  pen.imageSmoothingEnabled = false;
  pen.drawImage(unflown, 0, 0, width, height);
  return canvas;
}

function drawAxes(pen, { left, top, width, height, zoom }) {
  Object.assign(pen, { fillStyle: FAINT, strokeStyle: FAINT, font: "12px system-ui, sans-serif", textAlign: "center", textBaseline: "middle" });
  pen.strokeRect(left, top, width, height);
  for (const x of roundTicks(origin[0], origin[0] + columns * cell, Math.max(1, width / 60))) {
    pen.fillRect(left + (x - origin[0]) * zoom, top + height, 1, 4);
    pen.fillText(x, left + (x - origin[0]) * zoom, top + height + 13);
  }
  pen.fillText("east (m)", left + width / 2, top + height + 29);
  pen.save();
  pen.translate(left - 52, top + height / 2);
  pen.rotate(-Math.PI / 2);
  pen.fillText("north (m)", 0, 0);
  pen.restore();
  pen.textAlign = "right";
  for (const y of roundTicks(origin[1], origin[1] + rows * cell, Math.max(1, height / 50))) {
    pen.fillRect(left - 4, top + height - (y - origin[1]) * zoom, 4, 1);
    pen.fillText(y, left - 6, top + height - (y - origin[1]) * zoom, 40);
  }
}

function drawFlight(pen, panel) {
  const { left, top, height, zoom } = panel.box;
  const place = (points, at) => [left + points[at] * zoom, top + height - points[at + 1] * zoom];
  if (byId("show-track").checked) {
    pen.beginPath();
    for (const line of track) {
      pen.moveTo(...place(line, 0));
      for (let at = 2; at < line.length; at += 2) pen.lineTo(...place(line, at));
    }
    Object.assign(pen, { lineJoin: "round", lineWidth: 0.9, strokeStyle: { level: TRACK, std: "#8fe3ff", coverage: INK }[panel.name] });
    pen.stroke();
  }
  if (byId("show-samples").checked && panel.name === "level") {
    for (const [radius, outline] of [[3, true], [2.2, false]]) {
      for (let at = 0; at < samples.length; at += 3) {
        pen.beginPath();
        pen.arc(...place(samples, at), radius, 0, 2 * Math.PI);
        pen.fillStyle = outline ? INK : cssColour(levelScale, samples[at + 2]);
        pen.fill();
      }
    }
  }
}

function draw(panel) {
  const { canvas } = panel, room = Math.max(40, canvas.clientWidth - MARGIN.left - MARGIN.right);
  const zoom = Math.min(room / columns, 1.4 * room / rows) / cell, width = columns * cell * zoom, height = rows * cell * zoom;
  const left = MARGIN.left + (room - width) / 2, top = MARGIN.top;
  panel.box = { left, top, width, height, zoom };
  canvas.style.height = `${top + height + MARGIN.bottom}px`;
  canvas.width = Math.max(1, canvas.clientWidth * devicePixelRatio);  // a hidden frame has no width
  canvas.height = (top + height + MARGIN.bottom) * devicePixelRatio;
  const pen = canvas.getContext("2d", { willReadFrequently: true });
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.imageSmoothingEnabled = false;
  pen.drawImage(panel.image, left, top, width, height);
  if (byId("show-unflown").checked && ["level", "coverage"].includes(panel.name)) pen.drawImage(hatching(width, height), left, top);
  drawAxes(pen, panel.box);
  pen.beginPath();
  pen.rect(left, top, width, height);
  pen.clip();
  if (panel.name !== "truth") drawFlight(pen, panel);
  panel.drawn = pen.getImageData(0, 0, canvas.width, canvas.height);
}

function drawScale({ figure, scale }) {
  const [low, high] = scale.range;
  const stops = Array.from({ length: 17 }, (_, index) => cssColour(scale, low + (high - low) * index / 16));
  figure.querySelector(".scale").style.background = `linear-gradient(to right, ${stops.join()})`;
  for (const value of roundTicks(low, high, 6)) {
    const tick = Object.assign(document.createElement("span"), { textContent: value });
    tick.style.left = `${100 * (value - low) / (high - low)}%`;
    figure.querySelector(".ticks").append(tick);
  }
}

function placeOnEarth(east, north) {
  const weights = [(1 - east) * (1 - north), east * (1 - north), (1 - east) * north, east * north];
  const wrap = (degrees) => (degrees + 540) % 360 - 180, [latitude, longitude] = data.corners[0];
  const offset = (axis) => data.corners.reduce((sum, corner, index) => sum + weights[index] * wrap(corner[axis] - data.corners[0][axis]), 0);
  return `${(latitude + offset(0)).toFixed(5)}, ${wrap(longitude + offset(1)).toFixed(5)}`;
}

function showPointed() {
  if (!pointed) return;
  const { ix, iy } = pointed, index = iy * columns + ix, count = layers.count[index];
  const metres = (axis, cells) => Number((origin[axis] + (cells + 0.5) * cell).toFixed(2));
  byId("readout").textContent = [
    `${layers.level[index].toFixed(1)} ± ${layers.std[index].toFixed(1)} dB`,
    layers.truth && `truth ${layers.truth[index].toFixed(1)}`,
    `coverage ${layers.coverage[index].toFixed(0)}%`,
    count ? `${count} reading${count > 1 ? "s" : ""}` : layers.far[index] ? "unflown" : "not measured",
    `east ${metres(0, ix)} m, north ${metres(1, iy)} m`,
    data.corners && placeOnEarth((ix + 0.5) / columns, (iy + 0.5) / rows),
  ].filter(Boolean).join(" · ");
  for (const { canvas, drawn, box: { left, top, height, zoom } } of panels) {
    const pen = canvas.getContext("2d");
    pen.putImageData(drawn, 0, 0);
    pen.beginPath();
    pen.arc(left + (ix + 0.5) * cell * zoom, top + height - (iy + 0.5) * cell * zoom, 7, 0, 2 * Math.PI);
    for (const [lineWidth, strokeStyle] of [[3.5, INK], [1.5, "white"]]) Object.assign(pen, { lineWidth, strokeStyle }).stroke();
  }
}

function point(panel, event) {
  const { left, top, height, zoom } = panel.box, frame = panel.canvas.getBoundingClientRect();
  const ix = Math.floor((event.clientX - frame.left - left) / zoom / cell);
  const iy = Math.floor((frame.top + top + height - event.clientY) / zoom / cell);
  if (ix >= 0 && ix < columns && iy >= 0 && iy < rows) pointed = { ix, iy };
  showPointed();
}

function setThreshold(threshold) {
  layers.coverage = layers.level.map((level, index) => 100 * normalShare((level - threshold) / Math.max(layers.std[index], 1e-6)));
  const percent = (test) => (100 * layers.coverage.filter(test).length / (rows * columns)).toFixed(0);
  byId("covered").textContent =
    `${threshold} dB: reached on ${percent((chance) => chance >= 50)}% of the area, and 90% sure on ${percent((chance) => chance >= 90)}%`;
  paint(panels.at(-1));
}

function drawAll() {
  panels.forEach(draw);
  showPointed();
}

const slider = byId("threshold");
slider.min = Math.floor(Math.min(data.ranges.level[0] - 3, data.threshold));
slider.max = Math.ceil(Math.max(data.ranges.level[1] + 3, data.threshold));
slider.value = data.threshold;
slider.addEventListener("input", () => {
  setThreshold(Number(slider.value));
  draw(panels.at(-1));
  showPointed();
});
byId("show-samples").checked = samples.length <= 3 * 500 || !track.length;
for (const box of document.querySelectorAll("[type=checkbox]")) box.addEventListener("change", drawAll);
addEventListener("resize", drawAll);
setThreshold(data.threshold);
for (const panel of panels) {
  paint(panel);
  drawScale(panel);
  for (const type of ["pointermove", "pointerdown"]) panel.canvas.addEventListener(type, (event) => point(panel, event));
}
drawAll();
