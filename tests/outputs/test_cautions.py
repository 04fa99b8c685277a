"""Warnings keep their topics on every path, and each is placed once."""

from soilgrid.engine.cache import Store
from soilgrid.engine.workers import Workers, map_tiles, working
from soilgrid.messages import Topic, recording, regarding, warn
from soilgrid.outputs.reports.cautions import place_warnings
from soilgrid.outputs.reports.document import Bullets, Cautions, Figure, Heading, Paragraph


def test_each_warning_goes_to_the_narrowest_result_that_is_shown():
    with recording() as journal:
        warn("general")
        with regarding(Topic.ZONES):
            warn("zones")
            with regarding("erosion"):
                warn("mapped")
            with regarding("diffusion"):
                warn("not mapped")
        with regarding(Topic.HEALTH):
            warn("not shown")
    opening = [Heading("Findings"), Paragraph("Verdict", lead=True)]
    blocks = [*opening, Figure("irc"), Cautions(Topic.ZONES), Cautions(Topic.MAPS), Figure("erosion")]
    assert place_warnings(blocks, journal) == [
        *opening,
        Bullets(["Warning 1: general", "Warning 2: not shown"], warning=True),
        Figure("irc"),
        Bullets(["Warning 3: zones", "Warning 4: not mapped"], warning=True),
        Figure("erosion"),
        Bullets(["Warning 5: mapped"], warning=True),
    ]


def test_topics_survive_threads_and_the_cache(tmp_path):
    @regarding("erosion")
    def step():
        map_tiles(warn, ["first tile", "second tile"])

    store = Store(tmp_path)
    for topic in (Topic.ZONES, Topic.RISK_TERMS):
        with working(Workers(count=2)), recording() as journal, regarding(topic):
            store.recall("step", 7, step)
        assert journal.topics == dict.fromkeys(["first tile", "second tile"], ("erosion", topic))
    assert store.reused == {"step": 1}
