"""The counts depend on the seed alone: not on workers, company or interruptions."""

import weakref

import pytest

from sosd_model import InputError, make_design
from sosd_model.files.checkpoint import read_checkpoint
from sosd_model.link.receiver import Receiver
from sosd_model.study import simulator as simulator_module
from sosd_model.study.ber import Effort, find_required
from sosd_model.study.simulator import Link, Point, Simulator

LINK = Link(Receiver(make_design(block_size=3, window=40)))
POINT = Point(LINK, 7.0)


def counts(frames=40, seed=0, **options):
    with Simulator(seed=seed, **options) as simulator:
        return simulator.run({POINT: frames})[POINT]


def test_the_seed_matters_and_the_workers_do_not():
    assert counts(jobs=1) == counts(jobs=3) != counts(jobs=1, seed=1)


def test_neither_company_nor_history_matters():
    with Simulator(jobs=1) as simulator:
        simulator.run({POINT: 7, Point(Link(), 5.0): 3})
        simulator.run({POINT: 50})
        assert simulator.run({POINT: 40, Point(LINK, 6.0): 9})[POINT] == counts(jobs=1)


def test_an_interrupted_search_resumes_without_repeating_a_frame(tmp_path, monkeypatch):
    run_task, receptions, limit = simulator_module.run_task, [], [None]

    def counting(channel, seed, task):
        if len(receptions) == limit[0]:
            raise KeyboardInterrupt
        receptions.append(len(task.frames) * len(task.points))
        return run_task(channel, seed, task)

    def search():
        with Simulator(jobs=1, checkpoint=tmp_path / "run.json") as simulator:
            return find_required(simulator, [LINK], Effort(100, 10))

    monkeypatch.setattr(simulator_module, "run_task", counting)
    whole, work = search(), sum(receptions)
    limit[0] = len(receptions) - 3
    receptions.clear()
    with pytest.raises(KeyboardInterrupt):
        search()
    limit[0] = None
    assert search() == whole
    assert sum(receptions) == work
    assert not list(tmp_path.iterdir())


def test_a_long_run_holds_one_frame_and_one_tally_at_a_time(monkeypatch, tmp_path):
    """These are the causes of flat memory, which `make bench` measures."""
    draw_frame, alive, most = simulator_module.draw_frame, weakref.WeakSet(), []

    def drawing(*args):
        most.append(len(alive))
        if len(most) == 200:
            raise KeyboardInterrupt
        alive.add(frame := draw_frame(*args))
        return frame

    monkeypatch.setattr(simulator_module, "draw_frame", drawing)
    with pytest.raises(KeyboardInterrupt):
        counts(10**15, jobs=1, checkpoint=tmp_path / "run.json")
    assert max(most) <= 1
    ((saved,),) = read_checkpoint(tmp_path / "run.json").values()
    assert saved["frames"] > 100


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("ber --preset fast --esn0 5,6", "2833601798ff6375675c.json"),
        ("sweep --search lookahead --z-bits 3:5", "f75e81513f00e69ab834.json"),
        ("paper", "0f66ce15083680438f58.json"),
    ],
)
def test_a_command_looks_for_its_checkpoint_where_the_first_release_left_it(
    line, name, sosd, monkeypatch
):
    def note(path):
        raise InputError(path.name)

    monkeypatch.setattr(simulator_module, "read_checkpoint", note)
    assert name in sosd(line, status=2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("my notes", "did not write it"),
        ('{"kind": "uwb-sosd checkpoint", "for', "not a whole checkpoint"),
        ('{"kind": "uwb-sosd checkpoint", "format": 3, "counts": {}}', "format 3"),
    ],
)
def test_a_foreign_broken_or_newer_checkpoint_is_refused_and_kept(text, cause, tmp_path):
    (path := tmp_path / "run.json").write_text(text)
    with pytest.raises(InputError, match=cause):
        counts(checkpoint=path, jobs=1)
    assert path.read_text() == text
