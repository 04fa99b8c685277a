"""From what each file may be to what the study uses: files that belong together, and files that compete."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations

from soilgrid.grid.crs import Bounds
from soilgrid.inputs.rasters.files import SUFFIXES
from soilgrid.messages import as_paragraph, listed, tr
from soilgrid.tools.drafting import features, laboratory, measurements
from soilgrid.tools.drafting.boundaries import with_boundary
from soilgrid.tools.drafting.clues import ROLES, SURFACES, LayerLook, Look, Proposal, RasterLook, Unused, share_within
from soilgrid.tools.drafting.extents import are_one_area, bounds_deg, located, share_near
from soilgrid.tools.drafting.land_cover import land_cover_polygons, with_lookup_table
from soilgrid.tools.drafting.qualifiers import with_qualifier_asked
from soilgrid.tools.drafting.rasters import recognise_raster
from soilgrid.tools.drafting.systems import with_crs

ENOUGH_COVERED = 0.8
REPEATABLE = ("sensitive_sites",)
SAME_SITE_M = 20


def recognise(look: Look, roles: Collection[str]) -> Proposal | Unused:
    if isinstance(look, RasterLook):
        return recognise_raster(look)
    assert isinstance(look, LayerLook)
    recognisers: list[Callable[[LayerLook], Proposal | None]] = [
        partial(measurements.named_table, roles=roles),
        measurements.wind,
        measurements.releases,
    ]
    recognisers += [laboratory.samples]
    if look.dimension is not None:
        recognisers += [land_cover_polygons, features.roads, features.census, features.named_areas, features.prices]
        recognisers += [features.sensitive_sites, features.factories, features.other_areas]
    for recogniser in [*recognisers, laboratory.wells]:
        if proposal := recogniser(look):
            return proposal
    return Unused(
        str(look), tr("nothing says what it is; its columns are {names}", names=listed(look.table.columns, 8))
    )


def choose(looks: Sequence[Look], roles: Collection[str]) -> tuple[list[Proposal], list[Unused]]:
    """Proposals for those roles, and why the other files have none."""
    outcomes = [_recognised(look, roles) for look in looks]
    proposals = [outcome for outcome in outcomes if isinstance(outcome, Proposal)]
    unused = {outcome.name: outcome for outcome in outcomes if isinstance(outcome, Unused)}
    layers = [look for look in looks if isinstance(look, LayerLook)]
    if "groundwater" in roles:  # one delivery may hold both
        of_soil = {str(proposal.look) for proposal in proposals if proposal.role == "samples"}
        proposals += filter(None, (laboratory.wells(look) for look in layers if str(look) in of_soil))

    proposals = _located(_tiles_joined(_months_joined(proposals)), layers)
    tables = [look for look in layers if str(look) in unused and look.dimension is None]
    proposals = [with_lookup_table(cover, tables) if cover.role == "land_cover" else cover for cover in proposals]
    if "places" in roles:
        proposals = _places_apart(proposals)
    proposals = _without_repeats([with_crs(with_qualifier_asked(proposal), looks) for proposal in proposals])
    proposals = with_boundary(proposals, looks, roles) if "boundary" in roles else proposals
    area = _area_deg(proposals)
    chosen = []
    for role in dict.fromkeys(proposal.role for proposal in proposals):
        rivals = [proposal for proposal in proposals if proposal.role == role]
        for proposal, outcome in _settled(role, rivals, area, roles):
            if isinstance(outcome, Proposal):
                chosen.append(outcome)
            else:
                unused |= {name: Unused(name, outcome) for name in map(str, (proposal.look, *proposal.companions))}
    used = {str(look) for proposal in chosen for look in (proposal.look, *proposal.companions)}
    return chosen, [reason for name, reason in unused.items() if name not in used]


def _recognised(look: Look, roles: Collection[str]) -> Proposal | Unused:
    try:
        return recognise(look, roles)
    except Exception as error:  # one odd file must not cost the draft
        return Unused(str(look), tr("it could not be understood ({error})", error=error))


def _located(proposals: Sequence[Proposal], layers: Sequence[LayerLook]) -> list[Proposal]:
    """Results with their files of places, which then are nothing else: 化工厂点位.xlsx does not list factories."""
    have_results = {str(proposal.look) for proposal in proposals if proposal.results is not None}
    placed = []
    for proposal in proposals:
        if proposal.results is None:
            placed.append(proposal)
            continue
        files = [look for look in layers if str(look) not in have_results or str(look) == str(proposal.look)]
        placed += laboratory.with_locations(proposal, files)
    of_places = {str(proposal.locations) for proposal in placed if proposal.locations and proposal.is_sure}
    return [proposal for proposal in placed if proposal.results is not None or str(proposal.look) not in of_places]


def _without_repeats(proposals: Sequence[Proposal]) -> list[Proposal]:
    """Files of one role add up, so a second copy of the schools would count each twice."""
    lists = [proposal for proposal in proposals if proposal.role in REPEATABLE and proposal.is_sure]
    lists.sort(key=lambda proposal: -len(proposal.look.table) if isinstance(proposal.look, LayerLook) else 0)
    doubted = {}
    for longer, shorter in combinations(lists, 2):
        if longer not in doubted and share_near(located(shorter), located(longer), SAME_SITE_M) > 0.5:
            text = tr("Most of its places are in {other} too. Should they count twice?", other=longer.look)
            doubted[shorter] = shorter.in_doubt(text)
    return [doubted.get(proposal, proposal) for proposal in proposals]


def _places_apart(proposals: Sequence[Proposal]) -> list[Proposal]:
    """An ecological study has one file of places for all its tables, and can do without."""
    places, others = {}, []
    for proposal in proposals:
        if proposal.role == "samples" and proposal.companions:
            evidence = tr("It has the ids of {results}.", results=proposal.look)
            places[proposal.companions[0]] = Proposal("places", proposal.companions[0], evidence)
        others.append(replace(proposal, companions=()))
    return [*places.values(), *others]


def _months_joined(proposals: Sequence[Proposal]) -> list[Proposal]:
    """Twelve rasters of rain, whose names differ in a number that counts from 1 to 12."""
    series: dict[str, list[Proposal]] = defaultdict(list)
    others: list[Proposal] = []
    for proposal in proposals:
        (series[re.sub(r"\d+", "#", proposal.look.name)] if proposal.role == "rain" else others).append(proposal)
    for months in series.values():
        numbers = {month.look: [int(text) for text in re.findall(r"\d+", month.look.name)] for month in months}
        counts = zip(*numbers.values(), strict=True)
        if not any(sorted(number % 100 for number in count) == list(range(1, 13)) for count in counts):
            others += months
            continue
        first, *rest = sorted(numbers, key=lambda look: numbers[look])
        evidence = tr("The names of twelve files say rain, and count the months. They are taken as mm.")
        others.append(Proposal("monthly_rain", first, evidence, companions=rest))
    return others


def _tiles_joined(proposals: Sequence[Proposal]) -> list[Proposal]:
    """A folder that holds only the tiles of one raster is read as that raster."""
    groups = defaultdict(list)
    for proposal in proposals:
        look = proposal.look
        is_surface = isinstance(look, RasterLook) and proposal.role in SURFACES and proposal.is_sure
        groups[(proposal.role, look.path.parent) if is_surface else id(proposal)].append(proposal)
    joined = []
    for first, *rest in groups.values():
        tiles, folder = [first.look, *(proposal.look for proposal in rest)], first.look.path.parent
        bounds = [tile.bounds for tile in tiles if tile.bounds]
        if not rest or any(share_within(a, b) > 0.1 for a in bounds for b in bounds if a is not b):
            joined += [first, *rest]
            continue
        wests, souths, easts, norths = zip(*bounds, strict=True)
        whole = replace(first.look, path=folder, bounds=(min(wests), min(souths), max(easts), max(norths)))
        mosaic = replace(first, look=whole, companions=tiles).with_keys(tr("It has {count} tiles.", count=len(tiles)))
        if sum(file.suffix.lower() in SUFFIXES for file in folder.iterdir()) > len(tiles):
            names = listed(tiles)
            mosaic = mosaic.in_doubt(tr("Move {names} to a folder of their own, and give it as path.", names=names))
        joined.append(mosaic)
    return joined


def _rough_bounds_deg(proposal: Proposal) -> Bounds | None:
    return bounds_deg(located(proposal))


def _area_deg(proposals: Sequence[Proposal]) -> Bounds | None:
    for role in ("boundary", "samples"):
        sure = [proposal for proposal in proposals if proposal.role == role and proposal.is_sure]
        if sure and all(known := list(map(_rough_bounds_deg, sure))):
            wests, souths, easts, norths = zip(*filter(None, known), strict=True)
            return min(wests), min(souths), max(easts), max(norths)
    return None


def _settled(
    role: str, rivals: Sequence[Proposal], area: Bounds | None, roles: Collection[str]
) -> Iterator[tuple[Proposal, Proposal | str]]:
    """Each proposal as it goes into the study, or the reason why it does not."""
    remaining = []
    for proposal in rivals:
        bounds = _rough_bounds_deg(proposal)
        if role not in roles:
            yield proposal, _reason_without_role(role)
        elif area and bounds and role not in ("wind", "boundary") and not _touch(bounds, area):
            yield proposal, tr("it lies outside the study area")
        elif area and bounds and role == "administrative_units" and share_within(area, bounds) < ENOUGH_COVERED:
            yield proposal, tr("it covers only a part of the study area")
        else:
            remaining.append(proposal)
    sure = sorted((proposal for proposal in remaining if proposal.is_sure), key=_merit)
    is_clear = len(sure) == 1 or role in REPEATABLE or (len(sure) > 1 and _merit(sure[0]) < _merit(sure[1]))
    is_clear |= role == "boundary" and all(are_one_area(located(rival), located(sure[0])) for rival in sure[1:])
    for proposal in remaining:
        if sure and is_clear and role in (*SURFACES, "boundary", "roads") and proposal is not sure[0]:
            yield proposal, tr("it could be {role}, but {other} is taken", role=ROLES[role], other=sure[0].look)
            continue
        if role == "land_cover" and "excluded" in roles:
            text = tr("Without [excluded], its built ground and water are left out of what is treated. Use it?")
            proposal = proposal.in_doubt(text)
        if proposal.is_sure and not is_clear:
            others = listed(rival.look for rival in sure if rival is not proposal)
            text = tr("{others} could be {role} too. Switch on the one that is meant.", others=others, role=ROLES[role])
            if role == "samples":
                text = as_paragraph([text, tr("To stack several rounds, give path a list.")])
            proposal = proposal.in_doubt(text)
        yield proposal, _with_coverage(proposal, area)


def _touch(first: Bounds, second: Bounds, margin_deg: float = 0.05) -> bool:
    west, south, east, north = second
    return share_within(first, (west - margin_deg, south - margin_deg, east + margin_deg, north + margin_deg)) > 0


def _merit(proposal: Proposal) -> float:
    """The least is the best: the finest DEM, and the shallowest layer of soil. Other rivals are the user's to judge."""
    look = proposal.look
    if proposal.role == "dem" and isinstance(look, RasterLook):
        return round(look.pixel_m, -1)
    depth = re.search(r"(\d+)\W\d+\s?cm", look.name) if proposal.role in SURFACES else None
    return int(depth[1]) if depth else 0


def _with_coverage(proposal: Proposal, area: Bounds | None) -> Proposal:
    bounds = _rough_bounds_deg(proposal)
    if (
        area
        and bounds
        and isinstance(proposal.look, RasterLook)
        and (share := share_within(area, bounds)) < ENOUGH_COVERED
    ):
        return proposal.in_doubt(tr("It covers only about {share:.0%} of the study area. Use it even so?", share=share))
    return proposal


def _reason_without_role(role: str) -> str:
    if role == "rain":
        return tr("it may be rain, but erosion needs the mean of each of the twelve months")
    if role == "outline":
        return tr("nothing says what its polygons are")
    return tr("it may be {role}, which this kind of study does not use", role=ROLES[role])
