"""What programs can see of the second release, which added packets and two more detectors.

`pinned.json` and `stored/` were written by running this file on commit c86cdf8. They are the record
of that release: never write them again from later code.
"""

import contextlib
import hashlib
import json
import os
import shutil
import tempfile
from pathlib import Path

from release.surface import flags, names, sosd, verilog_ports

HERE = Path(__file__).parent
ROOT = HERE.parents[2]
PRESETS = {
    "sphere": ("detector", "core"),
    "trellis": ("detector", "core"),
    "feedback": ("core",),
    "radio": ("receiver", "transmitter", "viterbi"),
    "radio-rf": ("receiver",),
}
SMALL = "--config radio.toml"

#: Each reads or replaces the files of those before it. `radio.toml` is a small receiver.
COMMANDS = (
    *(
        f"{command} {SMALL}"
        for suffix in ("npy", "sigmf-meta")
        for command in (
            f"transmit --out wave.{suffix} --message hello --esn0 18 --gap 20",
            f"receive wave.{suffix}",
        )
    ),
    f"golden {SMALL} --top viterbi --out vectors",
    "golden --check vectors",
    "sim --vectors vectors --harness compiled --bench steady --jobs 1",
    f"ber {SMALL} --payload-bytes 4 --esn0 -5,15 --frames 8 --jobs 1 --csv per.csv",
    *(
        f"export {SMALL} --top {top} --registers --name {top} --out {top}"
        for top in ("receiver", "transmitter", "viterbi")
    ),
)


def key_paths(value, path=""):
    """The place of every key in a JSON object, with a list's items taken together."""
    if isinstance(value, list):
        return {each for item in value for each in key_paths(item, path)}
    if not isinstance(value, dict):
        return set()
    paths = {f"{path}/{key}": item for key, item in value.items()}
    return {*paths, *(each for place, item in paths.items() for each in key_paths(item, place))}


def preset(name):
    """A preset's keys, and the ports, tuser fields and registers of its tops, one to a line."""
    from sosd_hdl.ports import ports, user_fields
    from sosd_hdl.registers.description import register_map
    from sosd_model import make_design
    from sosd_model.presets import PRESETS as KEYS

    design = make_design(KEYS[name])
    seen = [f"{key} = {value}" for key, value in design.values().items()]
    for top in PRESETS[name]:
        seen += [f"{top} {p.direction} {p.bits} {p.name}" for p in ports(design.config, top)]
        seen += [
            f"{top} tuser {f.offset} {f.bits} {f.name}" for f in user_fields(design.config, top)
        ]
        seen += [
            f"{top} {r.offset:#x} {r.name} {r.kind} {f.name}:{f.offset}:{f.bits}"
            for r in register_map(design, top)
            for f in r.fields
        ]
    return seen


def digest(data):
    return hashlib.sha256(data).hexdigest()[:16]


def pulses(nu):
    """A digest of one packet of version 1."""
    from sosd_model import make_design
    from sosd_model.packet import polarities

    return digest(bytes(int(p) + 1 for p in polarities(bytes(range(99)), make_design(nu=nu))))


def interrupted_run(checkpoint):
    """The record of two streams of packets, by a simulator that does not get to finish."""
    from sosd_model import make_design
    from sosd_model.files.design_file import read_design_values
    from sosd_model.link.air import Scenario
    from sosd_model.link.channels import MODELS
    from sosd_model.link.receiver import Receiver
    from sosd_model.study.packet_errors import PacketLink, PacketSimulator
    from sosd_model.study.simulator import Point

    design = make_design(read_design_values(Path("radio.toml")))
    link = PacketLink(Receiver(design), scenario=Scenario(payload_bytes=4))
    with (
        contextlib.suppress(KeyboardInterrupt),
        PacketSimulator(MODELS["cm2-iq"], jobs=1, checkpoint=checkpoint) as running,
    ):
        (tally,) = running.run({Point(link, 3.0): 2}).values()
        raise KeyboardInterrupt
    return tally


if __name__ == "__main__":
    from sosd_cli.main import COMMANDS as SUBCOMMANDS

    os.chdir(tempfile.mkdtemp())
    shutil.copy(ROOT / "golden/receiver/design.toml", "radio.toml")
    tally = interrupted_run(Path("checkpoint.json"))
    pinned = {
        "modules": {"names": [*names()]},
        "flags": {command: flags(command) for command in SUBCOMMANDS},
        "presets": {name: preset(name) for name in PRESETS},
        "commands": {line: sorted(key_paths(sosd(line))) for line in COMMANDS},
        "verilog": {
            str(p): verilog_ports(p) for p in sorted(Path().glob("*/*.v")) if "_tb" not in p.name
        },
        "golden": {
            str(path.relative_to(ROOT)): digest(path.read_bytes())
            for path in sorted(ROOT.glob("golden/*/*"))
        },
        "pulses": {nu: pulses(nu) for nu in range(2, 9)},
        "checkpoint": {"packets": tally.packets, "lost": tally.bit_errors},
    }
    sections = (
        f'"{title}": {{\n'
        + ",\n".join(f' "{key}": {json.dumps(value)}' for key, value in part.items())
        + "\n}"
        for title, part in pinned.items()
    )
    (HERE / "pinned.json").write_text("{\n" + ",\n".join(sections) + "\n}\n")
    large = shutil.ignore_patterns("*.v", "*.md", "*_vectors")
    shutil.copytree(".", HERE / "stored", ignore=large, dirs_exist_ok=True)
