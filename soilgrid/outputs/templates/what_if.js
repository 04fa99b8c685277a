// The section "What if": the zones for the sliders' weights, beside the run's own.
"use strict";
(() => {
  const { model, remainders, remainderBits, areas, hatchColour } = study.whatIf;
  const section = byId("what-if");
  const part = (name) => byId(`what-if-${name}`);
  const words = Object.fromEntries([...part("words").content.children].map((node) => [node.dataset.name, node.textContent]));
  Object.assign(words, study.whatIf.patterns);
  const zoneNames = [study.words.no_data, ...model.zone_names];
  const zoneColours = [study.noData, ...layers.get("risk_class").colours];
  const [SAME, UP, DOWN, GAP] = [0, 1, 2, 3];
  const MOVE_COLOURS = ["#f1efe8", "#d95f02", "#2166ac", "#555555"];
  const [zonePicture, movePicture, hatchPicture, hatchSheet] = Array.from({ length: 4 }, newPicture);

  const sliders = weightSliders(model, part("weights"), words, schedule);
  const runWeights = sliders.weights();
  let run = null; // its layers, once they are unpacked
  let shown = null; // the zones on the map; null if there are none
  let chosen = -1;

  // A layer holds four bytes a value. Its remainder is where the value lies between that and its neighbours.
  async function preciseLayer(name) {
    const [rounded, remainder] = await Promise.all([numbers(layers.get(name).data), numbers(remainders[name], Int32Array)]);
    const bits = new Uint32Array(rounded.buffer);
    const spacings = Float64Array.from({ length: 256 }, (_, exponent) => Number(2n ** BigInt(Math.max(exponent, 1))) / Number(2n ** 150n));
    const [values, parts] = [new Float64Array(rounded.length), 1 << remainderBits];
    for (let i = 0; i < values.length; i++) values[i] = rounded[i] + (remainder[i] / parts - 0.5) * spacings[(bits[i] >>> 23) & 255];
    return values;
  }
  async function load() {
    const layer = (name) => (layers.has(name) ? numbers(layers.get(name).data) : null);
    const indicators = await Promise.all(Object.keys(remainders).map(async (name) => [name, await preciseLayer(name)]));
    const zone = zoner(model, new Map(indicators), await layer("boundary_sliver"));
    const zones = new Uint8Array(await layer("risk_class")); // no data becomes 0
    const own = zone(runWeights);
    // The cell that sets a reference's break lies on it, so rounding may put it on either side.
    const margin = model.reference_bounds ? 1e-8 : 0;
    const agrees = (number, cell) => [-margin, margin].some((shift) => zoneOf(own.irc[cell] + shift, own.bounds) === number);
    run = {
      ...(await lattice),
      zone,
      own: { ...own, zones },
      isReproduced: !own.refusal && (own.isTied || zones.every((number, cell) => number === own.zones[cell] || agrees(number, cell))),
      areaKm2: await numbers(areas),
      people: await layer("people_inside"),
      standardClass: await layer("standard_class"),
      valueClass: await layer("value_class"),
    };
    run.totals = totalsOf(zones);
  }

  const isProtectedExceeding = (zones, cell) => zones[cell] === 1 && model.zone_names.length > 1 && run.standardClass[cell] > 1;
  function moveOf(zones, cell) {
    const [before, now] = [run.own.zones[cell], zones[cell]];
    return now === before ? SAME : !now || !before ? GAP : now > before ? UP : DOWN;
  }
  function totalsOf(zones) {
    const zeros = (count) => new Float64Array(count);
    const totals = { km2: zeros(zoneNames.length), people: zeros(zoneNames.length), exceedingKm2: 0, movedCells: zeros(4), movedKm2: zeros(4) };
    for (let cell = 0; cell < zones.length; cell++) {
      const km2 = run.areaKm2[cell];
      totals.km2[zones[cell]] += km2;
      if (run.people) totals.people[zones[cell]] += run.people[cell] || 0;
      if (isProtectedExceeding(zones, cell)) totals.exceedingKm2 += km2;
      totals.movedCells[moveOf(zones, cell)]++;
      totals.movedKm2[moveOf(zones, cell)] += km2;
    }
    return totals;
  }

  const whole = (value) => Math.round(value).toLocaleString("en");
  const decimals = Math.max(1, Math.ceil(-Math.log10(study.grid.size ** 2 / 1e6))); // enough for one cell
  const area = (km2) => km2.toLocaleString("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
  const change = (km2) => (area(Math.abs(km2)) === area(0) ? "0" : (km2 > 0 ? "+" : "−") + area(Math.abs(km2)));
  const extent = (text, cells, km2) => text.replace("{cells}", whole(cells)).replace("{area}", area(km2));

  function showTable(totals) {
    const areaCells = (before, now) => [area(before), area(now), change(now - before)];
    const wholeKm2 = totals.km2.reduce((sum, km2) => sum + km2);
    const numbered = [...zoneNames.keys()].reverse().filter((zone) => zone || totals.km2[0] || run.totals.km2[0]);
    const lines = numbered.map((zone) => {
      const people = run.people ? [whole(run.totals.people[zone]), whole(totals.people[zone])] : [];
      const line = tableRow("td", [zoneNames[zone], ...areaCells(run.totals.km2[zone], totals.km2[zone]), percent(totals.km2[zone] / wholeKm2), ...people]);
      line.dataset.zone = zone;
      return line;
    });
    if (run.totals.exceedingKm2 || totals.exceedingKm2) {
      const rest = [percent(totals.exceedingKm2 / wholeKm2), ...(run.people ? ["", ""] : [])];
      lines.push(Object.assign(tableRow("td", [words.exceeding, ...areaCells(run.totals.exceedingKm2, totals.exceedingKm2), ...rest]), { id: "what-if-exceeding" }));
    }
    part("areas").replaceChildren(...lines);
  }
  function showZones({ zones, bounds }, totals) {
    const keys = model.zone_names.map((name, index) => {
      const limit = index < bounds.length - 1 ? `≤ ${figure(bounds[index], 4)}` : index ? `> ${figure(bounds[index - 1], 4)}` : "";
      return [limit ? `${name} (IRC ${limit})` : name, zoneColours[index + 1]];
    });
    colourCells(zonePicture, run.places, zoneColours, (cell) => zones[cell]);
    return totals.km2[0] ? [...keys, [zoneNames[0], study.noData]] : keys;
  }
  // The land-value model is fitted to the hazard, so its classes hold only while the hazard does.
  function showPriority({ zones }) {
    const { colours, labels } = layers.get("priority");
    const valueClasses = layers.get("value_class").bounds.length;
    const indexOf = (cell) => (zones[cell] && run.valueClass[cell] ? (model.zone_names.length - zones[cell] + 1) * valueClasses - run.valueClass[cell] : colours.length);
    colourCells(zonePicture, run.places, [...colours, study.noData], indexOf);
    return [...labels.map((text, index) => [text, colours[index]]), [zoneNames[0], study.noData]];
  }
  function showMaps(totals) {
    const choice = part("layer");
    if (choice) {
      choice.options[1].disabled = sliders.changesHazard();
      part("no-priority").hidden = !sliders.changesHazard();
      if (sliders.changesHazard()) choice.value = "risk_class";
    }
    const keys = choice?.value === "priority" ? showPriority(shown) : showZones(shown, totals);
    showLegend(part("zone-legend"), totals.exceedingKm2 ? [...keys, [words.exceeding, hatchSwatch(hatchColour)]] : keys);
    colourCells(hatchPicture, run.places, [hatchColour], (cell) => (isProtectedExceeding(shown.zones, cell) ? 0 : -1));
    colourCells(movePicture, run.places, MOVE_COLOURS, (cell) => moveOf(shown.zones, cell));
    const moves = [[UP, words.up], [DOWN, words.down], [GAP, words.gap], [SAME, words.same]].filter(([move]) => move !== GAP || totals.movedCells[GAP]);
    showLegend(part("move-legend"), moves.map(([move, text]) => [extent(text, totals.movedCells[move], totals.movedKm2[move]), MOVE_COLOURS[move]]));
  }
  function showCell() {
    const state = ({ zones, irc }) => zoneNames[zones[chosen]] + (zones[chosen] ? ` (IRC ${figure(irc[chosen], 4)})` : "");
    const states = () => (shown === run.own ? [run.own] : [run.own, shown]).map(state).join(" → ");
    part("cell").textContent = shown && chosen >= 0 && run.isReproduced ? `${study.words.cell} ${chosen + 1} · ${states()}` : words.click;
  }

  function paint(pen, zoom, index) {
    if (shown) pen.drawImage(index ? movePicture : zonePicture, 0, 0);
    if (shown && !index) {
      const sheet = Object.assign(hatchSheet, { width: pen.canvas.width, height: pen.canvas.height }).getContext("2d");
      drawHatchLines(sheet, hatchColour);
      sheet.setTransform(pen.getTransform());
      Object.assign(sheet, { globalCompositeOperation: "destination-in", imageSmoothingEnabled: false }).drawImage(hatchPicture, 0, 0);
      pen.save();
      pen.resetTransform();
      pen.drawImage(hatchSheet, 0, 0);
      pen.restore();
    }
    drawBorders(pen, zoom);
    pen.lineWidth = 2.5 / zoom;
    if (chosen >= 0) pen.strokeRect(run.places[chosen] % cols, Math.floor(run.places[chosen] / cols), 1, 1);
    if (!shown || shown === run.own) return;
    // On the canvas itself, so that a copied picture cannot pass for the run's.
    const density = window.devicePixelRatio || 1;
    pen.setTransform(density, 0, 0, density, 0, 0);
    pen.font = `bold 13px ${getComputedStyle(section).fontFamily}`;
    pen.fillStyle = "#ffe9b3";
    pen.fillRect(0, 0, pen.measureText(words.stamp).width + 16, 24);
    pen.fillStyle = "#6b3d00";
    pen.fillText(words.stamp, 8, 17);
  }
  const map = mapView([part("zones"), part("moves")], ["zoom-in", "zoom-out", "zoom-all"].map(part), paint, (x, y) => {
    if (!run) return;
    chosen = run.cellAt(x, y);
    map.draw();
    showCell();
  });

  function outcome() {
    if (!run) return { refusal: "not-reproduced" };
    if (!sliders.isChanged()) return run.own;
    if (!run.isReproduced) return { refusal: "not-reproduced" };
    if (!sliders.isValid()) return { refusal: "invalid" };
    const zoning = run.zone(sliders.weights());
    if (zoning.isTied) return { refusal: "tied", isRunnable: true };
    if (zoning.zones && zoning.bounds.length !== model.zone_names.length) return { refusal: "other-classes", isRunnable: true };
    return zoning;
  }
  function redraw() {
    const result = outcome();
    shown = result.zones ? result : null;
    section.dataset.state = !shown ? "refused" : shown === run.own ? "run" : "changed";
    part("toml").value = shown || result.isRunnable ? sliders.toml() : "";
    part("toml").rows = part("toml").value.split("\n").length + 2;
    part("copy").disabled = !part("toml").value;
    part("copied").hidden = true;
    if (shown) {
      const totals = totalsOf(shown.zones);
      const moved = (sums) => sums[UP] + sums[DOWN] + sums[GAP];
      const own = run.isReproduced ? words.run : words["not-reproduced"];
      part("status").textContent = shown === run.own ? own : extent(words.changed, moved(totals.movedCells), moved(totals.movedKm2));
      showTable(totals);
      showMaps(totals);
    } else {
      part("status").textContent = words[result.refusal];
      for (const name of ["areas", "zone-legend", "move-legend"]) part(name).replaceChildren();
    }
    showCell();
    map.draw();
  }

  // Moves that arrive during a redraw make one more, not one each.
  let loading = null;
  async function schedule() {
    sliders.showShares();
    if (section.hasAttribute("aria-busy")) return;
    section.setAttribute("aria-busy", "true");
    await (loading ??= load().catch(console.error));
    await new Promise((resume) => setTimeout(resume));
    redraw();
    section.removeAttribute("aria-busy");
  }
  part("reset").onclick = () => schedule(sliders.reset());
  part("layer")?.addEventListener("change", schedule);
  part("copy").onclick = () => {
    part("toml").select();
    part("copied").hidden = !document.execCommand("copy"); // the newer clipboard needs a permission that a file may lack
  };
  map.showAll();
  // Nothing is unpacked until the section comes into view, so that the report opens as fast as without it.
  new IntersectionObserver((entries) => entries.some((entry) => entry.isIntersecting) && !loading && schedule()).observe(section);
})();
