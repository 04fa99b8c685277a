// The sliders of the section "What if", and the lines of TOML that they stand for.
"use strict";
const MOST_WEIGHT = 1e6;

// Fills `form`, and calls `onChange` whenever a weight changes.
function weightSliders(model, form, words, onChange) {
  const groups = [];

  function addRow(parent, group, { title, start }, { top, step }) {
    const id = `weight-${groups.length}-${parent.children.length}`;
    const range = Object.assign(element("input"), { id, type: "range", min: group.isPositive ? step : 0, max: top, step });
    const box = Object.assign(element("input"), { type: "number", min: 0, max: group.most, step: "any", required: true });
    const share = element("span");
    const name = `${group.title}: ${title}`;
    range.setAttribute("aria-label", name);
    box.setAttribute("aria-label", name);
    const node = Object.assign(element("div", Object.assign(element("label", title), { htmlFor: id }), range, box, share), { className: "weight" });
    const row = { node, range, box, share, start, value: start };
    range.oninput = () => onChange((box.value = row.value = range.valueAsNumber));
    box.oninput = () => {
      const typed = box.valueAsNumber;
      row.value = typed >= 0 && typed <= group.most && (typed > 0 || !group.isPositive) ? typed : NaN;
      if (!Number.isNaN(row.value)) range.value = typed;
      onChange();
    };
    parent.append(node);
    return row;
  }
  // Room to make the largest weight two and a half times as large, in round steps.
  function spanOf(sliders) {
    const wanted = 2.5 * Math.max(...sliders.map((slider) => slider.start)) || 100;
    const power = Math.floor(Math.log10(wanted));
    const digit = [1, 2, 5, 10].find((digit) => Number(`${digit}e${power}`) >= wanted);
    return { top: Math.min(Number(`${digit}e${power}`), MOST_WEIGHT), step: Number(`1e${power - (digit < 5 ? 2 : 1)}`) };
  }
  function addGroup(title, sliders, options) {
    const { isShown = sliders.length > 1, isOpen = true, note = "", span = spanOf(sliders), ...rest } = options;
    const node = Object.assign(element("details", element("summary", title), note && element("p", note)), { open: isOpen });
    const group = { title, node, most: MOST_WEIGHT, ...rest };
    group.rows = sliders.map((slider) => addRow(node, group, slider, span));
    group.rows.forEach((row, index) => (row.node.dataset.key = sliders[index].path));
    if (isShown) form.append(node);
    groups.push(group);
    return group;
  }
  const under = (path, sliders) => sliders.map((slider) => ({ ...slider, path: `${path}.${slider.key}` }));

  const counted = model.pollutants.filter((pollutant) => pollutant.toxicity);
  const balance = addGroup(words.balance, [{ title: words.concentration, start: model.static_weight, path: "risk.static_weight" }], {
    isShown: counted.some((pollutant) => pollutant.sources.length || pollutant.losses.length),
    span: { top: 1, step: 0.01 },
    most: 1,
  });
  const receptors = addGroup(words.receptors, under("risk.receptor_weights", model.receptors), {});
  const toxicities = counted.map(({ title, toxicity, section }) => ({ title, start: toxicity, path: `${section}.toxicity_weight` }));
  const toxicity = addGroup(words.toxicity, toxicities, { isPositive: true });
  const sources = model.pollutants.map((pollutant) =>
    addGroup(words.sources.replace("{pollutant}", () => pollutant.title), under(`${pollutant.section}.source_shares`, pollutant.sources), {
      isShown: pollutant.toxicity > 0 && pollutant.sources.length > 1,
      isOpen: pollutant === counted[0],
      note: words[pollutant.shares] || "",
    }),
  );

  const valuesOf = (group) => group.rows.map((row) => row.value);
  const isMoved = (row) => row.value !== row.start;
  const isChanged = (group) => group.rows.some(isMoved);
  const toxicityRow = (pollutant) => toxicity.rows[counted.indexOf(pollutant)];

  function toml() {
    const table = (group, sliders) => `{ ${sliders.map((slider, index) => `${slider.key} = ${group.rows[index].value}`).join(", ")} }`;
    const sections = [
      [
        "[risk]",
        isChanged(balance) && `static_weight = ${balance.rows[0].value}`,
        isChanged(receptors) && `receptor_weights = ${table(receptors, model.receptors)}`,
      ],
      ...model.pollutants.map((pollutant, index) => [
        `[${pollutant.section}]`,
        pollutant.toxicity && isMoved(toxicityRow(pollutant)) && `toxicity_weight = ${toxicityRow(pollutant).value}`,
        isChanged(sources[index]) && `source_shares = ${table(sources[index], pollutant.sources)}`,
      ]),
    ];
    return sections.map((lines) => lines.filter(Boolean)).filter((lines) => lines.length > 1).map((lines) => lines.join("\n")).join("\n\n");
  }
  function showShares() {
    for (const group of groups) {
      const total = group === balance ? 1 : valuesOf(group).reduce((sum, value) => sum + value, 0);
      group.node.classList.toggle("changed", isChanged(group));
      for (const row of group.rows) {
        row.share.textContent = percent(row.value / total);
        row.node.classList.toggle("changed", isMoved(row));
        row.box.setAttribute("aria-invalid", Number.isNaN(row.value));
      }
    }
  }
  function reset() {
    for (const group of groups) for (const row of group.rows) row.range.value = row.box.value = row.value = row.start;
    showShares();
  }
  reset();

  return {
    reset,
    showShares,
    toml,
    isValid: () => !groups.flatMap(valuesOf).some(Number.isNaN),
    isChanged: () => groups.some(isChanged),
    changesHazard: () => groups.some((group) => group !== receptors && isChanged(group)),
    weights: () => ({
      staticWeight: balance.rows[0].value,
      receptors: valuesOf(receptors),
      toxicity: model.pollutants.map((pollutant) => pollutant.toxicity && toxicityRow(pollutant).value),
      sources: sources.map((group) => (isChanged(group) ? valuesOf(group) : null)),
    }),
  };
}
