"""Classes and colours of a layer. Maps, QGIS styles and the web page all show the same ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LinearSegmentedColormap, to_hex

from soilgrid.messages import Words, recording
from soilgrid.models.breaks import natural_breaks
from soilgrid.outputs.reports.document import figure_text

# ColorBrewer's ramps, all of them safe for colour-blind readers. None comes near the grey of no-data.
RAMPS = {
    "risk": "YlOrRd",
    "value": "YlGnBu",
    "people": "RdPu",
    "pollution": "YlOrBr",
    "green": "YlGn",
    "sure": "Purples_r",
    "signed": "RdBu_r",
    "reserve": "RdBu",
}
NO_DATA_COLOUR = "#c4c4c4"
CLASSES = 6
CLEAN = ("#f4f9f8", "#a9d0cd")  # cool and pale, unlike any colour of polluted soil
WIDE_RANGE, MOST_STEPS = 300, 6
LIMIT_NAMES = {  # by kind, and whether a map has several
    ("screening", False): Words("screening value"),
    ("screening", True): Words("lowest screening value"),
    ("intervention", False): Words("intervention value"),
    ("intervention", True): Words("lowest intervention value"),
}


@dataclass(frozen=True)
class Scale:
    bounds: tuple[float, ...]  # the inclusive top of each class; for categories, their values
    colours: tuple[str, ...]
    labels: tuple[Words | str, ...]
    categorical: bool = False

    def classify(self, values: np.ndarray) -> np.ndarray:
        """From 0; the number of classes for NaN."""
        return np.where(np.isnan(values), len(self.bounds), np.searchsorted(self.bounds[:-1], values))


def colours_of(ramp: str, count: int, low: float = 0.08, high: float = 0.92) -> tuple[str, ...]:
    return tuple(to_hex(colour) for colour in colormaps[RAMPS.get(ramp, ramp)](np.linspace(low, high, count)))


def range_texts(lowest: float, bounds: Sequence[float], digits: int = 3) -> list[str]:
    """
    >>> range_texts(0, [0, 0.12345, 0.12349, 2500])
    ['0', '0 – 0.12345', '0.12345 – 0.12349', '0.12349 – 2,500']
    """
    edges = [lowest if lowest <= bounds[0] else min(bounds[0], 0), *bounds]  # another run's first class may be empty
    while digits < 12 and len({figure_text(edge, digits) for edge in edges}) < len(set(edges)):
        digits += 1
    texts = [figure_text(edge, digits) for edge in edges]
    return [low if low == high else f"{low} – {high}" for low, high in pairwise(texts)]


def _ranges(lowest: float, bounds: Sequence[float], colours: Sequence[str]) -> Scale:
    return Scale(tuple(map(float, bounds)), tuple(colours), tuple(range_texts(lowest, bounds)))


def categories(
    names: Sequence[Words | str],
    ramp: str,
    *,
    limits: tuple[np.ndarray, Sequence[float], Callable[[str], Words | str]] | None = None,
    shades: int = 0,
) -> Scale:
    """Classes 1, 2...

    `limits` are the values and breaks behind them, and how to word a range. With `shades`, each colour fades in steps.
    """
    count = len(names)
    if shades and count // shades > 5:
        colours = colours_of("RdYlBu", count, 0, 1)
    elif shades:
        hues = [*["Reds", "YlOrBr", "Purples", "Greens"][: count // shades - 1], "Blues"]
        spans = {"Reds": (0.92, 0.42), "YlOrBr": (0.5, 0.14)}
        colours = sum((colours_of(hue, shades, *spans.get(hue, (0.6, 0.18))) for hue in hues), ())
    elif ramp == "risk":
        colours = ("#a6cee3", *colours_of(ramp, max(count - 2, 0), 0.2, 0.62), "#c81e28")[:count]
    else:
        colours = colours_of(ramp, count, 0.12, 0.85)
    if limits:
        texts = range_texts(np.nanmin(limits[0]), limits[1], 4)
        worded = map(limits[2], texts)
        names = [Words("{name} ({span})", name=name, span=span) for name, span in zip(names, worded, strict=True)]
    return Scale(tuple(range(1, count + 1)), colours, tuple(names), categorical=True)


def _natural(values: np.ndarray, classes: int) -> tuple[float, ...]:
    """Breaks of the square roots, so that a few extreme cells do not take all the colours."""
    ordered = np.sort(values)
    ordered = ordered[np.unique(np.linspace(0, len(ordered) - 1, 20_000).astype(int))]
    roots = np.sqrt(ordered - ordered[0])
    with recording():
        return tuple(ordered[np.searchsorted(roots, natural_breaks(roots, classes).upper_bounds, "right") - 1])


def _rounded(bounds: Sequence[float], lowest: float, highest: float) -> list[float]:
    step = np.diff([lowest, *bounds]).clip(1e-300)
    digits = 1 - np.floor(np.log10(step * 2)).astype(int)
    rounded = {round(float(bound), int(digit)) for bound, digit in zip(bounds[:-1], digits, strict=False)}
    return [*sorted(bound for bound in rounded if lowest <= bound < highest), highest]


def nested(values: np.ndarray, breaks: Sequence[float], ramp: str) -> Scale:
    """The run's own classes, each split in two."""
    known = values[np.isfinite(values)]
    bounds = set(edges := [*breaks[:-1], max(known.max(), *breaks[:-1], -np.inf)])
    for low, high in pairwise([-np.inf, *edges]):
        if len(inside := known[(known > low) & (known <= high)]):
            bounds |= set(_rounded(_natural(inside, 2), inside.min(), high))
    return _ranges(known.min(), sorted(bounds), colours_of(ramp, len(bounds)))


def fixed(values: np.ndarray, bounds: Sequence[float], ramp: str) -> Scale:
    """Classes that mean the same on every map. An infinite last bound stands for the highest value."""
    highest = float(np.fmax.reduce(values))
    used = [
        min(bound, highest) if bound == np.inf else bound for bound in bounds if bound < np.inf or highest > bounds[-2]
    ]
    return _ranges(0, used, colours_of(ramp, len(bounds))[: len(used)])


def _round_steps(low: float, high: float, most: int) -> list[float]:
    """Round numbers that multiply evenly, well between two values.

    >>> _round_steps(0.3, 41, 5), _round_steps(1, 2e6, 3)
    ([1.0, 3.0, 10.0, 30.0], [100.0, 10000.0, 1000000.0])
    """
    powers = np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
    for digits, stride in (((1, 2, 5), 1), ((1, 3), 1), ((1,), 1), ((1,), 2), ((1,), 4)):
        steps = [float(f"{digit}e{power:.0f}") for power in powers[powers % stride == 0] for digit in digits]
        if len(steps := [step for step in steps if 1.3 * low < step < high / 1.1]) <= most:
            break
    return steps[-most:]


def against_limits(values: np.ndarray, screening: np.ndarray, intervention: np.ndarray) -> Scale:
    """Pale up to the lowest screening value, and warm above it. The limits may differ from cell to cell."""
    known = values[np.isfinite(values)]
    limits = {"screening": np.unique(screening[np.isfinite(screening)])}
    limits["intervention"] = np.unique(intervention[np.isfinite(intervention)])
    first, highest = float(limits["screening"][0]), float(known.max(initial=0))
    clean, last_clean = known[known <= first], min(first, highest) if len(known) else first
    bounds = [last_clean]
    if len(clean) and np.ptp(clean) > 1e-9 * clean.max():
        inner = _rounded(_natural(clean, 3 if highest > first else 5), clean.min(), last_clean)
        bounds = [*(bound for bound in inner[:-1] if bound < first / 1.1), last_clean]
    ramp = LinearSegmentedColormap.from_list("clean", CLEAN)
    colours = [to_hex(colour) for colour in ramp(np.linspace(0.5 * (len(bounds) == 1), 1, len(bounds)))]
    if highest > first:
        marked = {float(limit) for limit in limits["intervention"][:1] if first < limit < highest}
        steps = _round_steps(first, highest, MOST_STEPS)
        apart = [step for step in steps if all(abs(np.log(step / mark)) > 0.3 for mark in marked)]
        over = {highest, *marked, *apart}
        severe = sum(bound > min(limits["intervention"], default=np.inf) for bound in over)
        bounds += sorted(over)
        colours += colours_of("risk", len(over) - severe, 0.22, 0.48 if len(limits["intervention"]) else 0.9)
        colours += colours_of("risk", severe, 0.68, 1)
    lowest = known.min(initial=first)
    labels: list[Words | str] = [*range_texts(lowest if lowest <= last_clean else 0, bounds)]
    for kind, values in limits.items():
        if len(values) and (values[0] in bounds or values[0] == first):
            index, limit = bounds.index(last_clean if values[0] == first else values[0]), figure_text(values[0], 3)
            name, span = LIMIT_NAMES[kind, len(values) > 1], labels[index]
            labels[index] = Words("{span} ({name}: {limit})", span=span, name=name, limit=limit)
    return Scale(tuple(bounds), tuple(colours), tuple(labels))


def by_year(years: np.ndarray) -> Scale:
    """0 is never. Earlier years are darker."""
    happened = np.unique(years[years > 0]).astype(int)
    spans = np.array_split(happened, min(len(happened), 5)) if len(happened) else []
    texts = ["–".join(map(str, dict.fromkeys((span[0], span[-1])))) for span in spans]
    labels: tuple[Words | str, ...] = (Words("not in this period"), *texts)
    return Scale(
        (0, *(float(span[-1]) for span in spans)), ("#f7f4ea", *colours_of("risk", len(spans), 0.92, 0.3)), labels
    )


def automatic(values: np.ndarray, ramp: str) -> Scale:
    known = values[np.isfinite(values)]
    if ramp == "flag":
        return Scale((0, 1), ("#f7f4ea", "#2b8c6b"), (Words("no"), Words("yes")), categorical=True)
    if not len(known):
        return Scale((0,), (NO_DATA_COLOUR,), ("–",))
    lowest, highest = known.min(), known.max()
    if ramp in ("signed", "reserve"):
        return _diverging(known, ramp)
    if highest - lowest <= 1e-9 * abs(highest):
        return _ranges(highest, [highest], colours_of(ramp, 1))
    zeros = lowest == 0 and (known == 0).mean() > 0.05
    rest = known[known > 0] if zeros else known
    if ramp == "pollution" and lowest >= 0 and highest > WIDE_RANGE * (usual := np.quantile(rest, 0.25)) > 0:
        steps = [*[0.0] * int(zeros), *_round_steps(max(usual, highest / 1e7), highest, MOST_STEPS + 1), highest]
        return _ranges(lowest, steps, colours_of(ramp, len(steps)))
    bounds = _natural(rest, CLASSES - zeros)
    bounds = (0,) * int(zeros) + tuple(bounds if (known % 1 == 0).all() else _rounded(bounds, rest.min(), highest))
    return _ranges(lowest, bounds, colours_of(ramp, len(bounds)))


def _diverging(known: np.ndarray, ramp: str) -> Scale:
    """One hue up to zero and another above it."""
    below, above = known[known <= 0], known[known > 0]
    lower = _rounded(_natural(below, 3), below.min(), 0.0) if len(below) else []
    upper = _rounded(_natural(above, 3), above.min(), above.max()) if len(above) else []
    colours = colours_of(ramp, len(lower), 0.38, 0.08)[::-1] + colours_of(ramp, len(upper), 0.62, 0.92)
    return _ranges(known.min(), lower + upper, colours)
