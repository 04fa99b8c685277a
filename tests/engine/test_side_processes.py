import os
import subprocess
import sys
import threading
import time

import psutil
import pytest
from builders import COUNTY, assert_same_results

import soilgrid
from soilgrid.engine.cache import Store, shared, storing
from soilgrid.engine.side_processes import aside, prepare_aside, side_process_count, side_processes, when_waiting
from soilgrid.engine.workers import Workers, map_tiles, side_by_side, working
from soilgrid.messages import recording, regarding, tr, use_language, warn


def wait_until(is_done):
    for _ in range(3000):
        if is_done():
            return
        time.sleep(0.02)
    pytest.fail("it did not happen within a minute")


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def side():
    """A side process that has started."""
    with side_processes(1):
        wait_until(lambda: aside(os.getpid) != os.getpid())
        yield psutil.Process(aside(os.getpid))


def test_messages_come_back_in_the_callers_language_and_under_its_topic(side):
    with use_language("zh"), recording() as journal, regarding("erosion"):
        assert aside(tr, "Legend") == "图例"
        aside(warn, "Few samples.")
    assert journal.topics == {"Few samples.": ("erosion",)}


def test_what_cannot_be_done_there_is_done_here_and_the_process_stays_in_use(side):
    assert aside(lambda: os.getpid()) == os.getpid()
    with pytest.raises(ValueError, match="seven"):
        aside(int, "seven")
    aside(print, "among the answers", flush=True)
    assert aside(os.getpid) == side.pid


def test_work_goes_on_when_the_process_is_killed(side):
    side.kill()
    assert [aside(pow, 3, 4), aside(os.getpid), aside(aside, pow, 2, 3)] == [81, os.getpid(), 8]


def test_an_idle_process_goes_through_its_preparations(side):
    prepare_aside("os:abort")
    wait_until(lambda: has_ended(side.pid))
    assert aside(os.getpid) == os.getpid()


def test_a_chore_is_done_once_and_only_by_the_thread_that_waits(side):
    threads = []
    when_waiting(lambda: threads.append(threading.current_thread()))
    with side_by_side([lambda: aside(pow, 2, 5)]) as results:
        assert (list(results), threads) == ([32], [])
    assert [aside(pow, 2, 3), aside(pow, 2, 4), threads] == [8, 16, [threading.current_thread()]]


def test_no_process_outlives_its_run():
    interval_s = sys.getswitchinterval()
    with side_processes(2), side_processes(3):
        assert side_process_count() == 2
        started = [child for child in psutil.Process().children() if "serve" in " ".join(child.cmdline())]
    assert [child.is_running() for child in started] == [False, False]
    assert sys.getswitchinterval() == interval_s


def test_the_process_ends_when_its_parent_is_killed():
    script = """if True:
        import os
        from soilgrid.engine.side_processes import aside, side_processes
        with side_processes(1):
            while (pid := aside(os.getpid)) == os.getpid():
                pass
            print(pid, flush=True)
            os.kill(os.getpid(), 9)"""
    pid = int(subprocess.run([sys.executable, "-c", script], capture_output=True).stdout)
    wait_until(lambda: has_ended(pid))


def test_a_program_that_embeds_python_is_not_started_again(monkeypatch):
    monkeypatch.setattr(sys, "executable", "C:/OSGeo4W/bin/qgis-bin.exe")
    monkeypatch.setattr(subprocess, "Popen", None)
    with side_processes(1):
        assert side_process_count() == 0


@pytest.mark.usefixtures("real_side_processes")
@pytest.mark.parametrize(
    ("workers", "count"), [(Workers(1), 0), (Workers(3), 2), (Workers(9), 3), (Workers(3, memory_bytes=10**11), 0)]
)
def test_their_number_follows_the_workers(workers, count, monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: type("Memory", (), {"available": 10**11}))
    assert workers.side_processes() == count


def test_steps_run_at_once_and_speak_in_order(side):
    second_has_spoken = threading.Event()

    def first():
        assert second_has_spoken.wait(60)
        warn("first")
        return 5

    def second():
        warn("second")
        second_has_spoken.set()
        return 7

    with recording() as journal, side_by_side([first, second]) as results:
        assert list(results) == [5, 7]
    assert journal.warnings == ["first", "second"]


def test_a_step_stops_at_its_next_tile_when_another_fails(side):
    done, has_begun = [], threading.Event()

    def failing():
        has_begun.wait(60)
        warn("Odd values.")
        raise ValueError("bad input")

    def tile(number):
        has_begun.set()
        time.sleep(0.01)
        done.append(number)

    steps = [failing, lambda: map_tiles(tile, range(5000))]
    with recording() as journal, pytest.raises(ValueError), working(Workers(2)), side_by_side(steps) as results:
        list(results)
    assert journal.warnings == ["Odd values."]
    assert 0 < len(done) < 2500


def test_the_two_latest_shared_results_are_kept_until_the_run_ends():
    calls = []

    @shared
    def doubled(values):
        calls.append(values)
        return 2 * values

    with storing(Store(None)):
        assert [doubled(values) for values in (3, 4, 3, 5, 3, 4)] == [6, 8, 6, 10, 6, 8]
    doubled(4)
    assert calls == [3, 4, 5, 4, 4]


@pytest.mark.usefixtures("real_side_processes")
def test_a_script_without_a_main_guard_runs_once_and_its_files_are_those_of_one_worker(county, tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import sys, soilgrid\nopen(sys.argv[2] + '.log', 'a').write('ran')\n"
        "soilgrid.run(sys.argv[1], sys.argv[2], workers=2, cache=False)"
    )
    subprocess.run([sys.executable, script, COUNTY, tmp_path / "out"], check=True, capture_output=True)
    assert (tmp_path / "out.log").read_text() == "ran"
    first, second = soilgrid.open_result(county), soilgrid.open_result(tmp_path / "out")
    assert_same_results(first, second)
    names = [name for name in first.summary["files"] if name.startswith(("maps/", "rasters/", "tables/"))]
    assert [name for name in names if first.summary["files"][name] != second.summary["files"][name]] == []
