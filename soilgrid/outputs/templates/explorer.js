"use strict";
(async () => {
  const byId = (id) => document.getElementById(id);
  const study = JSON.parse(byId("study").textContent);
  const { rows, cols, west, north, size } = study.grid;
  const words = study.words;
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
  function numbers(text, Type = Float32Array) {
    if (!unpacked.has(text)) unpacked.set(text, unpack(text, Type));
    return unpacked.get(text);
  }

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
  function classOf(layer, value) {
    if (Number.isNaN(value)) return layer.bounds.length;
    let index = 0;
    while (index < layer.bounds.length - 1 && value > Math.fround(layer.bounds[index])) index++;
    return index;
  }

  const places = await unpack(study.steps, Int32Array);
  const cellAt = new Int32Array(rows * cols).fill(-1);
  for (let i = 0; i < places.length; i++) cellAt[(places[i] += i ? places[i - 1] : 0)] = i;

  const canvas = byId("map");
  const picture = Object.assign(document.createElement("canvas"), { width: cols, height: rows });
  const view = { x: 0, y: 0, zoom: 1, chosen: -1, site: -1, dots: null };
  function pathOf(rings) {
    const path = new Path2D();
    for (const ring of rings) for (let i = 0; i < ring.length; i += 2) path[i ? "lineTo" : "moveTo"](ring[i], ring[i + 1]);
    return path;
  }
  const [outline, borders] = [study.outline, study.borders].map(pathOf);
  const hatched = study.hatched.map((area) => ({ ...area, path: pathOf(area.rings) }));
  const hatchedNow = () => hatched.filter((area) => area.on.includes(byId("layer").value));

  function hatch(pen, { path, colour }) {
    pen.save();
    pen.strokeStyle = colour;
    pen.lineWidth = 0.8 / view.zoom;
    pen.stroke(path);
    pen.clip(path, "evenodd");
    pen.resetTransform();
    pen.lineWidth = 1;
    pen.beginPath();
    for (let x = -canvas.height; x < canvas.width; x += 7) {
      pen.moveTo(x, 0);
      pen.lineTo(x + canvas.height, canvas.height);
    }
    pen.stroke();
    pen.restore();
  }

  function draw() {
    const density = window.devicePixelRatio || 1;
    canvas.width = canvas.clientWidth * density;
    canvas.height = canvas.clientHeight * density;
    const pen = canvas.getContext("2d");
    pen.setTransform(view.zoom * density, 0, 0, view.zoom * density, view.x * density, view.y * density);
    pen.imageSmoothingEnabled = false;
    pen.drawImage(picture, 0, 0);
    pen.lineJoin = "round";
    for (const area of hatchedNow()) hatch(pen, area);
    pen.strokeStyle = "#222";
    for (const [path, width] of [[borders, 0.4], [outline, 1.2]]) {
      pen.lineWidth = width / view.zoom;
      pen.stroke(path);
    }
    for (let i = view.dots ? view.dots.length - 1 : -1; i >= 0; i--) {
      pen.beginPath();
      pen.arc(study.sites[i][0], study.sites[i][1], (view.dots.length > 300 ? 3.5 : 7) / view.zoom, 0, 2 * Math.PI);
      pen.fillStyle = view.dots[i];
      pen.lineWidth = (i === view.site ? 3 : 0.6) / view.zoom;
      pen.fill();
      pen.stroke();
    }
    pen.lineWidth = 2.5 / view.zoom;
    if (view.chosen >= 0) pen.strokeRect(places[view.chosen] % cols, Math.floor(places[view.chosen] / cols), 1, 1);
  }
  function showAll() {
    view.zoom = 0.96 * Math.min(canvas.clientWidth / cols, canvas.clientHeight / rows);
    view.x = (canvas.clientWidth - cols * view.zoom) / 2;
    view.y = (canvas.clientHeight - rows * view.zoom) / 2;
    draw();
  }
  function zoomBy(factor, x = canvas.clientWidth / 2, y = canvas.clientHeight / 2) {
    const zoom = Math.min(Math.max(view.zoom * factor, 100 / Math.max(rows, cols)), 400);
    view.x = x - ((x - view.x) * zoom) / view.zoom;
    view.y = y - ((y - view.y) * zoom) / view.zoom;
    view.zoom = zoom;
    draw();
  }

  async function showLayer() {
    const layer = layers.get(byId("layer").value);
    const values = await numbers(layer.data);
    if (layer.name !== byId("layer").value) return;
    const colours = [...layer.colours, study.noData];
    const channels = colours.map((hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)).concat(255));
    const image = new ImageData(cols, rows);
    view.dots = layer.onSites ? Array.from(values, (value) => colours[classOf(layer, value)]) : null;
    view[layer.onSites ? "chosen" : "site"] = -1;
    for (let i = 0; i < values.length && !layer.onSites; i++) image.data.set(channels[classOf(layer, values[i])], 4 * places[i]);
    picture.getContext("2d").putImageData(image, 0, 0);
    const labels = values.some(Number.isNaN) ? [...layer.labels, words.no_data] : layer.labels;
    const keys = labels.map((text, index) => [text, colours[index]]);
    for (const { label, colour } of hatchedNow()) keys.push([label, `repeating-linear-gradient(45deg, ${colour} 0 1px, white 1px 4px)`]);
    byId("legend").replaceChildren(
      ...keys.map(([text, background]) => {
        const swatch = element("i");
        swatch.style.background = background;
        return element("span", swatch, text);
      }),
    );
    draw();
    canvas.dataset.layer = layer.name;
    if (view.chosen >= 0) await showCell();
  }

  // The same arithmetic as `soilgrid explain`.
  function termsTable(value) {
    const half = study.terms.some((term) => term.role === "receptor") ? 0.5 : 1;
    const lines = study.terms.map(({ role, layer, weight }) => {
      const [low, high] = (study.ranges[layer] || []).map(Math.fround);
      const stretched = !layer ? 1 : high > low ? Math.max(value[layer] - low, 0) / (high - low) : 0 * value[layer];
      const scaled = study.capped || value.boundary_sliver ? Math.min(stretched, 1) : stretched;
      const own = typeof weight === "string" ? value[weight] : weight;
      const part = half * scaled * own * (role === "receptor" ? value.hazard : value.vulnerability);
      const title = layer ? `${layers.get(layer).title} · ${words["role_" + role]}` : words["role_" + role];
      return tableRow("td", [title, layer ? figure(value[layer], 4) : "", scaled.toFixed(2), own.toFixed(3), percent(part / value.irc)]);
    });
    const head = tableRow("th", [words.layer, words.value, words.normalised, words.weight, words.share]);
    return Object.assign(element("table", head, ...lines), { id: "terms" });
  }
  async function factoriesTable(cell, total) {
    const { names, cell_id, factory, diffusion } = study.factories;
    const [ids, which, added] = await Promise.all([numbers(cell_id, Int32Array), numbers(factory, Int32Array), numbers(diffusion)]);
    const found = [];
    for (let i = 0; i < ids.length; i++) if (ids[i] === cell + 1) found.push(i);
    const lines = found.sort((a, b) => added[b] - added[a]).map((i) => tableRow("td", [names[which[i] - 1], percent(added[i] / total)]));
    return found.length ? element("table", tableRow("th", [words.factories, words.share]), ...lines) : "";
  }
  function valueRow(layer, value) {
    const line = tableRow("td", [layer.title, layer.categorical ? layer.labels[classOf(layer, value)] || "–" : figure(value)]);
    line.dataset.layer = layer.name;
    return line;
  }
  async function showSite(x, y) {
    const distances = study.sites.map(([col, row]) => Math.hypot(col - x, row - y) * view.zoom);
    const site = distances.reduce((best, distance, i) => (distance < distances[best] ? i : best), 0);
    if (distances[site] > 14) return;
    view.site = site;
    draw();
    const lines = [];
    for (const layer of study.layers) if (layer.onSites) lines.push(valueRow(layer, (await numbers(layer.data))[site]));
    byId("cell").replaceChildren(element("b", study.sites[site][2]), element("table", ...lines));
  }
  async function showCell() {
    const cell = view.chosen;
    const value = {};
    for (const layer of study.layers) if (!layer.onSites) value[layer.name] = (await numbers(layer.data))[cell];
    const listed = study.terms.length ? study.main.filter((name) => !name.startsWith("concentration")) : study.main;
    const lines = [...new Set([byId("layer").value, ...listed])].filter((name) => name in value).map((name) => valueRow(layers.get(name), value[name]));
    const x = west + ((places[cell] % cols) + 0.5) * size;
    const y = north - (Math.floor(places[cell] / cols) + 0.5) * size;
    const factories = study.factories ? await factoriesTable(cell, value.diffusion) : "";
    if (cell !== view.chosen) return;
    const terms = study.terms.length ? termsTable(value) : "";
    byId("cell").replaceChildren(element("b", `${words.cell} ${cell + 1}`), ` (${x}, ${y})`, element("table", ...lines), terms, factories);
    byId("cell").dataset.cell = cell + 1;
  }

  let drag = null;
  canvas.onpointerdown = (event) => {
    canvas.setPointerCapture(event.pointerId);
    drag = { x: event.offsetX, y: event.offsetY, viewX: view.x, viewY: view.y, moved: false };
  };
  canvas.onpointermove = (event) => {
    if (!drag) return;
    const [dx, dy] = [event.offsetX - drag.x, event.offsetY - drag.y];
    drag.moved = drag.moved || Math.hypot(dx, dy) > 4;
    if (drag.moved) draw(Object.assign(view, { x: drag.viewX + dx, y: drag.viewY + dy }));
  };
  canvas.onpointerup = (event) => {
    const clicked = drag && !drag.moved;
    drag = null;
    if (clicked && view.dots) return showSite((event.offsetX - view.x) / view.zoom, (event.offsetY - view.y) / view.zoom);
    const col = Math.floor((event.offsetX - view.x) / view.zoom);
    const row = Math.floor((event.offsetY - view.y) / view.zoom);
    if (!clicked || col < 0 || col >= cols || !(cellAt[row * cols + col] >= 0)) return;
    view.chosen = cellAt[row * cols + col];
    draw();
    showCell();
  };
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    zoomBy(event.deltaY < 0 ? 1.25 : 0.8, event.offsetX, event.offsetY);
  }, { passive: false });
  byId("zoom-in").onclick = () => zoomBy(1.6);
  byId("zoom-out").onclick = () => zoomBy(1 / 1.6);
  byId("zoom-all").onclick = showAll;
  byId("layer").onchange = showLayer;
  window.onresize = draw;

  for (const group of new Set(study.layers.map((layer) => layer.group))) {
    const options = study.layers.filter((layer) => layer.group === group).map((layer) => new Option(layer.title, layer.name));
    byId("layer").append(Object.assign(element("optgroup", ...options), { label: group }));
  }
  byId("layer").value = study.main[0];
  showAll();
  await showLayer();
})();
