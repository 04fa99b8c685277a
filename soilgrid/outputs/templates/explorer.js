// The map of any layer, and the values of the cell or site that is clicked.
"use strict";
(async () => {
  const { west, north, size } = study.grid;
  const words = study.words;
  const { places, cellAt } = await lattice;

  function classOf(layer, value) {
    if (Number.isNaN(value)) return layer.bounds.length;
    let index = 0;
    while (index < layer.bounds.length - 1 && value > Math.fround(layer.bounds[index])) index++;
    return index;
  }

  const canvas = byId("map");
  const picture = newPicture();
  const view = { chosen: -1, site: -1, dots: null };
  const hatched = study.hatched.map((area) => ({ ...area, path: pathOf(area.rings) }));
  const hatchedNow = () => hatched.filter((area) => area.on.includes(byId("layer").value));

  function hatch(pen, zoom, { path, colour }) {
    pen.save();
    pen.strokeStyle = colour;
    pen.lineWidth = 0.8 / zoom;
    pen.stroke(path);
    pen.clip(path, "evenodd");
    drawHatchLines(pen, colour);
    pen.restore();
  }
  function paint(pen, zoom) {
    pen.drawImage(picture, 0, 0);
    for (const area of hatchedNow()) hatch(pen, zoom, area);
    drawBorders(pen, zoom);
    for (let i = view.dots ? view.dots.length - 1 : -1; i >= 0; i--) {
      pen.beginPath();
      pen.arc(study.sites[i][0], study.sites[i][1], (view.dots.length > 300 ? 3.5 : 7) / zoom, 0, 2 * Math.PI);
      pen.fillStyle = view.dots[i];
      pen.lineWidth = (i === view.site ? 3 : 0.6) / zoom;
      pen.fill();
      pen.stroke();
    }
    pen.lineWidth = 2.5 / zoom;
    if (view.chosen >= 0) pen.strokeRect(places[view.chosen] % cols, Math.floor(places[view.chosen] / cols), 1, 1);
  }
  function choose(x, y, zoom) {
    if (view.dots) return showSite(x, y, zoom);
    if (cellAt(x, y) < 0) return;
    view.chosen = cellAt(x, y);
    draw();
    showCell();
  }
  const { draw, showAll } = mapView([canvas], ["zoom-in", "zoom-out", "zoom-all"].map(byId), paint, choose);

  async function showLayer() {
    const layer = layers.get(byId("layer").value);
    const values = await numbers(layer.data);
    if (layer.name !== byId("layer").value) return;
    const colours = [...layer.colours, study.noData];
    view.dots = layer.onSites ? Array.from(values, (value) => colours[classOf(layer, value)]) : null;
    view[layer.onSites ? "chosen" : "site"] = -1;
    colourCells(picture, places, colours, (cell) => (layer.onSites ? -1 : classOf(layer, values[cell])));
    const labels = values.some(Number.isNaN) ? [...layer.labels, words.no_data] : layer.labels;
    const keys = labels.map((text, index) => [text, colours[index]]);
    for (const { label, colour } of hatchedNow()) keys.push([label, hatchSwatch(colour)]);
    showLegend(byId("legend"), keys);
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
  async function showSite(x, y, zoom) {
    const distances = study.sites.map(([col, row]) => Math.hypot(col - x, row - y) * zoom);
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

  byId("layer").onchange = showLayer;
  for (const group of new Set(study.layers.map((layer) => layer.group))) {
    const options = study.layers.filter((layer) => layer.group === group).map((layer) => new Option(layer.title, layer.name));
    byId("layer").append(Object.assign(element("optgroup", ...options), { label: group }));
  }
  byId("layer").value = study.main[0];
  showAll();
  await showLayer();
})();
