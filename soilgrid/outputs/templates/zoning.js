// From indicators and weights to zones, as a run does it: models/normalise.py, risk.py and breaks.py, step for step.
"use strict";
const ROUNDING = 1e-9;
const TIE = 1e-13; // of the sum of squares: breaks that fit this nearly alike are told apart by rounding alone

function knownValues(values, leftOut = null) {
  const known = new Float64Array(values.length);
  let count = 0;
  for (let i = 0; i < values.length; i++) if (!Number.isNaN(values[i]) && !(leftOut && leftOut[i])) known[count++] = values[i];
  return known.subarray(0, count);
}
function valueRange(values) {
  if (!values.length) return [0, 0];
  let [low, high] = [values[0], values[0]];
  for (let i = 1; i < values.length; i++) {
    if (values[i] < low) low = values[i];
    if (values[i] > high) high = values[i];
  }
  return [low, high - low > ROUNDING * Math.max(Math.abs(low), Math.abs(high)) ? high : low];
}
// Hoare's selection. It reorders the values, so that none after `rank` is smaller.
function select(values, rank) {
  let [left, right] = [0, values.length - 1];
  while (left < right) {
    const pivot = values[(left + right) >> 1];
    let [i, j] = [left, right];
    while (i <= j) {
      while (values[i] < pivot) i++;
      while (values[j] > pivot) j--;
      if (i > j) break;
      const swapped = values[i];
      values[i++] = values[j];
      values[j--] = swapped;
    }
    if (j < rank) left = i;
    if (rank < i) right = j;
  }
  return values[rank];
}
function quantile(values, share) {
  const place = (values.length - 1) * share;
  const rank = Math.floor(place);
  const below = select(values, rank);
  const above = rank + 1 < values.length ? valueRange(values.subarray(rank + 1))[0] : below;
  const part = place - rank;
  return part < 0.5 ? below + (above - below) * part : above - (above - below) * (1 - part);
}
function robustRange(values) {
  if (!values.length) return [0, 0];
  const [low, high] = valueRange([quantile(values, 0.02), quantile(values, 0.98)]);
  if (low < high) return [low, high];
  const above = values.filter((value) => value > low + ROUNDING * Math.abs(low));
  return above.length ? [low, quantile(above, 0.98)] : valueRange(values);
}

// Exact Fisher-Jenks breaks of sorted values: the largest of each class, and whether other breaks fit as well.
function naturalBreaks(sorted, wanted) {
  const size = sorted.length;
  const least = ROUNDING * 1e-3 * Math.max(Math.abs(sorted[0]), Math.abs(sorted[size - 1]));
  let [distinct, mean] = [1, sorted[0] / size];
  for (let i = 1; i < size; i++) {
    if (sorted[i] - sorted[i - 1] > least) distinct++;
    mean += sorted[i] / size;
  }
  const classes = Math.min(wanted, distinct);
  const sums = new Float64Array(size + 1);
  let squares = 0;
  for (let i = 0; i < size; i++) {
    sums[i + 1] = sums[i] + (sorted[i] - mean);
    squares += (sorted[i] - mean) * (sorted[i] - mean);
  }
  // The least sum of squares within the classes is the greatest between them, to which each class adds this.
  const between = (start, end) => ((sums[end] - sums[start]) * (sums[end] - sums[start])) / (end - start);

  // best[k][end] is that of the first `end` values in k + 1 classes. The start of the last class never falls as `end` rises.
  const best = [sums.map((_, end) => between(0, end))];
  function fill(before, row, firstEnd, lastEnd, firstStart, lastStart) {
    if (firstEnd > lastEnd) return;
    const end = (firstEnd + lastEnd) >> 1;
    let chosen = firstStart;
    let most = -Infinity;
    for (let start = firstStart; start <= lastStart && start < end; start++) {
      const fit = before[start] + between(start, end);
      if (fit > most) {
        most = fit;
        chosen = start;
      }
    }
    row[end] = most;
    fill(before, row, firstEnd, end - 1, firstStart, chosen);
    fill(before, row, end + 1, lastEnd, chosen, lastStart);
  }
  for (let k = 1; k < classes - 1; k++) {
    best.push(new Float64Array(size + 1));
    fill(best[k - 1], best[k], k + 1, size, k, size - 1);
  }

  const bounds = [sorted[size - 1]];
  let isTied = false;
  for (let k = classes - 1, end = size; k > 0; k--) {
    let [chosen, most, second] = [k, -Infinity, -Infinity];
    for (let start = k; start < end; start++) {
      const fit = best[k - 1][start] + between(start, end);
      second = Math.max(second, Math.min(fit, most));
      if (fit > most) {
        most = fit;
        chosen = start;
      }
    }
    isTied ||= most - second < TIE * squares;
    bounds.unshift(sorted[chosen - 1]);
    end = chosen;
  }
  return { bounds, isTied };
}
// From 1, and 0 for no data. A value on a bound is in the lower class.
function zoneOf(value, bounds) {
  if (Number.isNaN(value)) return 0;
  let zone = 1;
  while (zone < bounds.length && value > bounds[zone - 1]) zone++;
  return zone;
}

// `model` is outputs/what_if.py's WhatIf, `indicators` a Map of layers, and `slivers` a layer or null.
// The function returned takes weights: { staticWeight, receptors, toxicity, sources }, where a pollutant's sources are
// null for the run's own. It gives { irc, bounds, zones, isTied }, or { refusal } where a run would stop.
function zoner(model, indicators, slivers) {
  const size = indicators.values().next().value.length;
  const rangeOf = model.is_robust ? robustRange : valueRange;
  const total = (weights) => weights.reduce((sum, weight) => sum + weight, 0);

  function limitsOf(name, values) {
    if (name in model.fixed_ranges) return model.fixed_ranges[name];
    if (model.reference_bounds) return valueRange(knownValues(values));
    const [low, high] = rangeOf(knownValues(values, slivers));
    return low < high ? [low, high] : rangeOf(knownValues(values));
  }
  function normalise(name, values) {
    const [low, high] = limitsOf(name, values);
    const scaled = new Float64Array(size);
    for (let i = 0; i < size; i++) {
      const stretched = low === high ? 0 * values[i] : Math.max((values[i] - low) / (high - low), 0);
      scaled[i] = stretched > 1 && (model.is_robust || (slivers && slivers[i])) ? 1 : stretched;
    }
    return scaled;
  }
  const scaledLayers = new Map();
  function scaled(name) {
    if (!scaledLayers.has(name)) scaledLayers.set(name, normalise(name, indicators.get(name)));
    return scaledLayers.get(name);
  }
  function addTo(sum, weight, values) {
    for (let i = 0; i < size; i++) sum[i] += weight * values[i];
    return sum;
  }
  // A layer of weight 0 is left out, so that its gaps do no harm.
  function weightedMean(names, weights) {
    const sum = new Float64Array(size);
    names.forEach((name, index) => weights[index] && addTo(sum, weights[index] / total(weights), scaled(name)));
    return sum;
  }
  const layersOf = (sliders) => sliders.map((slider) => slider.layer);
  const weightsOf = (sliders) => sliders.map((slider) => slider.weight);

  // Null without sources and losses.
  function computeLoad(pollutant, shares) {
    const { sources, losses } = pollutant;
    const weights = shares || weightsOf(sources);
    if (!total(weights) && !losses.length) return null;
    const raw = !shares && pollutant.shares === "by_cell"
      ? indicators.get(pollutant.load)
      : addTo(weightedMean(layersOf(sources), weights), -1, weightedMean(losses, losses.map(() => 1)));
    return model.raw_pli ? raw : normalise(pollutant.load, raw);
  }
  const lastLoads = new Map();
  function loadOf(pollutant, shares) {
    if (lastLoads.get(pollutant)?.key !== String(shares)) lastLoads.set(pollutant, { key: String(shares), load: computeLoad(pollutant, shares) });
    return lastLoads.get(pollutant).load;
  }

  function integratedRisk({ staticWeight, receptors, toxicity, sources }) {
    const irc = new Float64Array(size);
    model.pollutants.forEach((pollutant, index) => {
      if (!toxicity[index]) return;
      const [concentration, load] = [scaled(pollutant.concentration), loadOf(pollutant, sources[index])];
      const share = toxicity[index] / total(toxicity);
      if (!load) addTo(irc, share, concentration);
      else for (let i = 0; i < size; i++) irc[i] += share * (staticWeight * concentration[i] + (1 - staticWeight) * load[i]);
    });
    if (!receptors.length) return irc;
    const vulnerability = weightedMean(layersOf(model.receptors), receptors);
    for (let i = 0; i < size; i++) irc[i] *= vulnerability[i];
    return irc;
  }

  function layersUsed(receptors, sources) {
    const groups = [[model.receptors, receptors], ...model.pollutants.map((pollutant, index) => [pollutant.sources, sources[index]])];
    const used = groups.flatMap(([sliders, weights]) => layersOf(sliders).filter((_, index) => (weights || weightsOf(sliders))[index]));
    return String([...new Set(used)].sort());
  }

  return (weights) => {
    if ([weights.receptors, ...weights.sources].some((group) => group?.length && !total(group))) return { refusal: "all-zero" };
    if (model.reference_bounds && layersUsed(weights.receptors, weights.sources) !== layersUsed(null, [])) return { refusal: "other-layers" };
    const irc = integratedRisk(weights);
    const known = knownValues(irc);
    if (!known.length) return { refusal: "no-data" };
    const { bounds, isTied } = model.reference_bounds ? { bounds: model.reference_bounds } : naturalBreaks(known.sort(), model.classes);
    const zones = new Uint8Array(size);
    for (let i = 0; i < size; i++) zones[i] = zoneOf(irc[i], bounds);
    return { irc, bounds, zones, isTied };
  };
}
