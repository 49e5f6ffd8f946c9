"""What a top's description promises: its own keys, any harness, and one class for a new top."""

from dataclasses import replace

import numpy as np
import pytest
from amaranth import Module
from amaranth.lib import data, stream, wiring

from sosd_hdl.export.bundle import Bundle
from sosd_hdl.export.writer import bundle_texts
from sosd_hdl.ports import Field, Interface, Lanes, Stream, totals
from sosd_hdl.tops import TOPS, describe, read_set
from sosd_hdl.tops.description import Description, Response
from sosd_model import InputError, load_design, make_design
from sosd_model.errors import ToolError
from sosd_model.vectors.vector_set import write_vectors
from sosd_tb.running.golden_sets import GOLDEN_DESIGNS, drift, golden_folder
from sosd_tb.running.planning import Request, plan, usual_tops
from sosd_tb.running.runner import Job, observe, run_job


def test_a_top_checks_only_the_keys_of_its_own_blocks():
    design = load_design("sphere", block_size=13)
    (job,) = plan(Request(design=design, top="detector")).jobs
    assert job.vectors.blocks
    for top in ("acr", "core"):
        with pytest.raises(InputError, match="products a clock"):
            describe(design.config, top)


@pytest.mark.parametrize(
    ("preset", "stated", "tops"),
    [
        ("paper", None, ["acr", "detector", "core"]),
        ("feedback", None, ["acr", "core"]),
        ("radio", None, ["receiver"]),
        ("radio", "core", ["core"]),
    ],
)
def test_the_stated_top_wins_over_the_default_rule(preset, stated, tops):
    assert usual_tops(load_design(preset).config, stated) == tops


@pytest.mark.parametrize("name", GOLDEN_DESIGNS)
def test_the_model_foretells_every_counter(name):
    vectors = read_set(golden_folder() / name)
    for top in (top for top in TOPS if TOPS[top].takes(vectors)):
        described = describe(vectors.design.config, top)
        case = vectors.frames[0]
        if top == "receiver":  # A stored case of version 1 has no count of foreign packets.
            case = described.recomputed(case, vectors.design, reference=False)
        foretold = {f"stat_{key}" for key in described.counters([case])}
        assert {port.name for port in described.interface.counters} <= foretold


class Recording:
    """A harness that answers from a record."""

    name, benches = "recording", ("steady",)

    def __init__(self, seen):
        self.seen = seen

    def play(self, top, passes):
        if self.seen is None:
            raise ToolError("the cable is out")
        return [self.seen]


def test_any_harness_is_judged_by_the_same_scoreboard():
    job = Job("l2", read_set(golden_folder() / "l2-z"), "detector")
    seen = observe(job)
    assert run_job(replace(job, harness=Recording(seen))).passed
    assert not run_job(replace(job, harness=Recording(replace(seen, tdata=seen.tdata ^ 1)))).passed
    with pytest.raises(ToolError, match="cable"):
        run_job(replace(job, harness=Recording(None)))
    with pytest.raises(InputError, match="plays only steady"):
        run_job(replace(job, harness=Recording(seen), benches=["reset"]))


class Inverter(wiring.Component):
    i: wiring.In(stream.Signature(data.StructLayout({"word": 8, "last": 1})))
    o: wiring.Out(stream.Signature(data.StructLayout({"word": 8, "odd": 1, "last": 1})))
    clear: wiring.In(1)
    frames: wiring.Out(48)

    def __init__(self, config):
        super().__init__()

    def elaborate(self, platform):
        m, i, o = Module(), self.i, self.o
        m.d.comb += [o.p.word.eq(~i.p.word), o.p.odd.eq(i.p.word[0]), o.p.last.eq(i.p.last)]
        m.d.comb += [o.valid.eq(i.valid), i.ready.eq(o.ready)]
        m.d.sync += self.frames.eq(self.frames + (i.valid & i.ready & i.p.last))
        with m.If(self.clear):
            m.d.sync += self.frames.eq(0)
        return m


class InverterTop(Description):
    name, title, blocks = "inverter", "inverter of bytes", ()
    circuits, counts = (("inverter", Inverter),), ("frames",)

    def ports(self):
        words = Stream(Lanes(1, 8, "a byte", signed=False, name="word", scalar=True), "the last")
        return Interface(words, words, [Field("odd", 0, 1, "it was odd")], totals(frames="frames"))

    def model(self, frames, design, reference):
        return Response([(255 - f[:, 0], f[:, 0] % 2) for f in frames], {"frames": len(frames)})

    def stimuli(self, design, channel, rng):
        return {"random": lambda: [rng.integers(256, size=50), np.arange(3)]}


def test_a_new_top_is_one_class_and_a_line(tmp_path, monkeypatch):
    monkeypatch.setitem(TOPS, "inverter", InverterTop)
    monkeypatch.setattr("sosd_hdl.export.bundle.EXPORTED_TOPS", ("inverter",))
    design = make_design()
    (job,) = plan(Request(design=design, top="inverter", harness="compiled")).jobs
    write_vectors(tmp_path, job.vectors)
    stored = read_set(tmp_path)
    assert list(drift(stored)) == []
    result = run_job(replace(job, vectors=stored))
    assert (result.passed, result.score.packets) == (True, 2)
    assert "it was odd" in bundle_texts(Bundle(design, "inverter", "inv"))["inv_datasheet.md"]
