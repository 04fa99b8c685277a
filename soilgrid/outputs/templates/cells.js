// What the maps of the page share: the packed layers, and a view to pan and zoom.
"use strict";
const byId = (id) => document.getElementById(id);
const study = JSON.parse(byId("study").textContent);
const { rows, cols } = study.grid;
const layers = new Map(study.layers.map((layer) => [layer.name, layer]));

async function unpack(text, Type) {
  const raw = atob(text);
  const zipped = new Uint8Array(raw.length);
  for (let i = 0; i < raw.length; i++) zipped[i] = raw.charCodeAt(i);
  const stream = new Response(zipped).body.pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = planes.length / 4;
  const bytes = new Uint8Array(planes.length);
  for (let part = 0; part < 4; part++) for (let i = 0; i < count; i++) bytes[4 * i + part] = planes[part * count + i];
  return new Type(bytes.buffer);
}
const unpacked = new Map();
function numbers(index, Type = Float32Array) {
  const key = `${index} ${Type.name}`;
  if (!unpacked.has(key)) unpacked.set(key, unpack(study.arrays[index], Type));
  return unpacked.get(key);
}

// The pixel of each cell, and the cell of each pixel.
const lattice = numbers(study.steps, Int32Array).then((steps) => {
  const places = new Int32Array(steps.length);
  const cells = new Int32Array(rows * cols).fill(-1);
  for (let i = 0; i < places.length; i++) cells[(places[i] = steps[i] + (i ? places[i - 1] : 0))] = i;
  const cellAt = (x, y) => (x >= 0 && x < cols && y >= 0 && y < rows ? cells[Math.floor(y) * cols + Math.floor(x)] : -1);
  return { places, cellAt };
});

function element(tag, ...children) {
  const node = document.createElement(tag);
  node.append(...children);
  return node;
}
function tableRow(tag, [first, ...rest]) {
  return element("tr", element(tag, first), ...rest.map((text) => Object.assign(element(tag, text), { className: "number" })));
}
const figure = (value, digits = 6) => (Number.isNaN(value) ? "–" : String(Number(value.toPrecision(digits))));
const percent = (share) => (Number.isFinite(share) ? `${(100 * share).toFixed(1)}%` : "–");

const hatchSwatch = (colour) => `repeating-linear-gradient(45deg, ${colour} 0 1px, white 1px 4px)`;
function showLegend(node, keys) {
  node.replaceChildren(
    ...keys.map(([text, background]) => {
      const swatch = element("i");
      swatch.style.background = background;
      return element("span", swatch, text);
    }),
  );
}

const newPicture = () => Object.assign(document.createElement("canvas"), { width: cols, height: rows });
// A pixel for each cell. One whose index has no colour stays clear.
function colourCells(picture, places, colours, indexOf) {
  const channels = colours.flatMap((hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)).concat(255));
  const palette = new Uint32Array(Uint8Array.from(channels).buffer);
  const image = new ImageData(cols, rows);
  const pixels = new Uint32Array(image.data.buffer);
  for (let i = 0; i < places.length; i++) pixels[places[i]] = palette[indexOf(i)] || 0;
  picture.getContext("2d").putImageData(image, 0, 0);
}

function pathOf(rings) {
  const path = new Path2D();
  for (const ring of rings) for (let i = 0; i < ring.length; i += 2) path[i ? "lineTo" : "moveTo"](ring[i], ring[i + 1]);
  return path;
}
const [outline, borders] = [study.outline, study.borders].map(pathOf);
function drawBorders(pen, zoom) {
  pen.strokeStyle = "#222";
  for (const [path, width] of [[borders, 0.4], [outline, 1.2]]) {
    pen.lineWidth = width / zoom;
    pen.stroke(path);
  }
}
function drawHatchLines(pen, colour) {
  const { width, height } = pen.canvas;
  pen.resetTransform();
  pen.strokeStyle = colour;
  pen.lineWidth = 1;
  pen.beginPath();
  for (let x = -height; x < width; x += 7) {
    pen.moveTo(x, 0);
    pen.lineTo(x + height, height);
  }
  pen.stroke();
}

// Canvases of one size that move together. `paint(pen, zoom, index)` and `choose(x, y, zoom)` work in cells.
function mapView(canvases, [zoomIn, zoomOut, zoomAll], paint, choose) {
  const view = { x: 0, y: 0, zoom: 1, isWhole: true };
  const [first] = canvases;
  const middle = () => [first.clientWidth / 2, first.clientHeight / 2];

  function draw() {
    const density = window.devicePixelRatio || 1;
    canvases.forEach((canvas, index) => {
      canvas.width = canvas.clientWidth * density;
      canvas.height = canvas.clientHeight * density;
      if (!canvas.width) return;
      const pen = canvas.getContext("2d");
      pen.setTransform(view.zoom * density, 0, 0, view.zoom * density, view.x * density, view.y * density);
      pen.imageSmoothingEnabled = view.zoom * density < 1; // or cells smaller than a pixel would vanish
      pen.lineJoin = "round";
      paint(pen, view.zoom, index);
    });
  }
  function showAll() {
    view.zoom = 0.96 * Math.min(first.clientWidth / cols, first.clientHeight / rows);
    view.x = (first.clientWidth - cols * view.zoom) / 2;
    view.y = (first.clientHeight - rows * view.zoom) / 2;
    view.isWhole = true;
    draw();
  }
  function zoomBy(factor, [x, y] = middle()) {
    const zoom = Math.min(Math.max(view.zoom * factor, 100 / Math.max(rows, cols)), 400);
    view.x = x - ((x - view.x) * zoom) / view.zoom;
    view.y = y - ((y - view.y) * zoom) / view.zoom;
    Object.assign(view, { zoom, isWhole: false });
    draw();
  }
  const panTo = (x, y) => draw(Object.assign(view, { x, y, isWhole: false }));
  const chooseAt = ([x, y]) => choose((x - view.x) / view.zoom, (y - view.y) / view.zoom, view.zoom);
  const KEYS = {
    ArrowLeft: () => panTo(view.x + 20, view.y),
    ArrowRight: () => panTo(view.x - 20, view.y),
    ArrowUp: () => panTo(view.x, view.y + 20),
    ArrowDown: () => panTo(view.x, view.y - 20),
    Enter: () => chooseAt(middle()),
  };

  let drag = null;
  for (const canvas of canvases) {
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      drag = { x: event.offsetX, y: event.offsetY, viewX: view.x, viewY: view.y, moved: false };
    };
    canvas.onpointermove = (event) => {
      if (!drag) return;
      const [dx, dy] = [event.offsetX - drag.x, event.offsetY - drag.y];
      drag.moved = drag.moved || Math.hypot(dx, dy) > 4;
      if (drag.moved) panTo(drag.viewX + dx, drag.viewY + dy);
    };
    canvas.onpointerup = (event) => {
      const clicked = drag && !drag.moved;
      drag = null;
      if (clicked) chooseAt([event.offsetX, event.offsetY]);
    };
    canvas.onkeydown = (event) => {
      if (!(event.key in KEYS) || event.altKey) return;
      event.preventDefault();
      KEYS[event.key]();
    };
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      zoomBy(event.deltaY < 0 ? 1.25 : 0.8, [event.offsetX, event.offsetY]);
    }, { passive: false });
  }
  zoomIn.onclick = () => zoomBy(1.6);
  zoomOut.onclick = () => zoomBy(1 / 1.6);
  zoomAll.onclick = showAll;
  window.addEventListener("resize", () => (view.isWhole ? showAll() : draw()));
  return { draw, showAll };
}
