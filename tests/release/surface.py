"""What programs can see of uwb-sosd, taken through the names of the first release alone.

`pinned.json` and `stored/` were written by running this file on commit 152e299. They are the record
of that release: never write them again from later code.
"""

import argparse
import ast
import contextlib
import hashlib
import importlib
import inspect
import io
import json
import os
import re
import shutil
import tempfile
from dataclasses import asdict
from pathlib import Path

import numpy as np
from amaranth.lib.wiring import Component

HERE = Path(__file__).parent
PRESETS = ("baseline", "fast", "long", "iq", "tiny")
SMALL = "--block-size 3 --adc-bits 2 --lanes 2 --window 4"

#: Each reads or replaces the files of those before it, and gives the same answer on every run.
COMMANDS = (
    *(
        f"transmit --out wave.{suffix} --symbols 12 --channel single --esn0 18"
        for suffix in ("npy", "csv", "sigmf-meta")
    ),
    *(f"detect wave.npy --block-size 3 --out llr.{suffix}" for suffix in ("npy", "csv", "json")),
    "detect wave.csv --block-size 3",
    "detect wave.sigmf-meta --block-size 3",
    f"golden {SMALL} --out vectors",
    "golden --check vectors",
    "sim --vectors vectors/z --harness compiled --bench steady --jobs 1",
    "ber --block-size 3 --esn0 7,9 --frames 4 --jobs 1 --csv ber.csv",
    "sweep --block-size 2 --z-bits 4,5 --max-loss 2 --frames 40 --jobs 1 --out sweep",
    f"export {SMALL} --registers --name rx --out ip",
)


def sosd(line):
    from sosd_cli.main import main

    with contextlib.redirect_stdout(io.StringIO()) as printed:
        assert main([*line.split(), "--json"]) == 0, printed.getvalue()
    return json.loads(printed.getvalue())


def parameters(thing):
    thing = inspect.unwrap(thing) if hasattr(thing, "cache_info") else thing
    # For an inherited `__init__`, some Pythons give the signature of Amaranth's `__new__`.
    if inspect.isclass(thing) and issubclass(thing, Component) and "sosd" in thing.__module__:
        return parameters(thing.__init__)[1:]
    if inspect.isfunction(thing) or (inspect.isclass(thing) and "sosd" in thing.__module__):
        with contextlib.suppress(ValueError):
            return [*inspect.signature(thing).parameters]
    return []


def names():
    """Each module's functions, classes and constants, as "name parameter parameter ..."."""
    found = {}
    for package in ("sosd_model", "sosd_hdl", "sosd_tb", "sosd_cli"):
        root = Path(importlib.import_module(package).__file__).parent
        for path in sorted(root.rglob("*.py")):
            dotted = ".".join(path.relative_to(root.parent).with_suffix("").parts)
            module = importlib.import_module(dotted.removesuffix(".__init__"))
            own = [*getattr(module, "__all__", [])]
            for node in ast.parse(path.read_text()).body:
                targets = getattr(node, "targets", [getattr(node, "target", node)])
                own += [getattr(each, "id", getattr(each, "name", "_")) for each in targets]
            found[module.__name__] = [
                " ".join([name, *parameters(getattr(module, name))])
                for name in own
                if not name.startswith("_")
            ]
    return found


def flags(command):
    parser = argparse.ArgumentParser()
    importlib.import_module(f"sosd_cli.commands.{command}").add_arguments(parser)
    return {flag: [*(a.choices or ())] for a in parser._actions for flag in a.option_strings}


def preset(name):
    """A preset's keys, its answer to seeded samples, its ports and its registers."""
    from sosd_hdl.ports import ports, user_fields
    from sosd_hdl.registers.description import register_map
    from sosd_model import detect, make_design
    from sosd_model.files.design_file import design_text
    from sosd_model.fixed.acr import correlate
    from sosd_model.presets import PRESETS

    design = make_design(PRESETS[name])
    config, settings = design.config, design.settings
    # SHAKE gives the same bytes under every NumPy.
    octets = hashlib.shake_128(name.encode()).digest(24 * config.symbol_samples)
    codes = np.frombuffer(octets, np.int8) >> 8 - config.sample_bits
    z = correlate(codes, config, settings.z_gain, settings.z_shift + 1).z
    seen = {key: words.tolist() for key, words in asdict(detect(z, config)).items()}
    seen |= {"file": design_text(design), "repr": repr(design), "z": z.tobytes().hex()[::16]}
    for top in ("core", "detector"):
        seen[f"{top} ports"] = [f"{p.direction} {p.bits} {p.name}" for p in ports(config, top)]
        seen[f"{top} tuser"] = [f"{f.offset} {f.bits} {f.name}" for f in user_fields(config, top)]
        seen[f"{top} registers"] = [
            f"{r.offset:#x} {r.name} {r.kind} {r.reset:#x} "
            + " ".join(f"{f.name}:{f.offset}:{f.bits}" for f in r.fields)
            for r in register_map(design, top)
        ]
    return seen


def verilog_ports(path):
    """The ports of the module that a file is named after, as it declares them."""
    body = re.search(rf"^module {path.stem}\b.*?^endmodule", path.read_text(), re.M | re.S)[0]
    declared = r"\b(input|output) +(?:wire +|reg +)?(\[\d+:0\] +)?(\w+)"
    code = re.sub(r"//.*", "", body)
    return sorted(" ".join(" ".join(port).split()) for port in re.findall(declared, code))


def interrupted_run(checkpoint):
    """Five frames of a link, by a simulator that does not get to finish."""
    from sosd_model.study.simulator import Link, Point, Simulator

    with (
        contextlib.suppress(KeyboardInterrupt),
        Simulator(jobs=1, checkpoint=checkpoint) as running,
    ):
        (tally,) = running.run({Point(Link(), 4.0): 5}).values()
        raise KeyboardInterrupt
    return tally


if __name__ == "__main__":
    from sosd_cli.main import COMMANDS as SUBCOMMANDS

    os.chdir(tempfile.mkdtemp())
    pinned = {
        "names": names(),
        "flags": {command: flags(command) for command in SUBCOMMANDS},
        "presets": {name: preset(name) for name in PRESETS},
        "commands": {line: sosd(line) for line in COMMANDS},
        "verilog": {name: verilog_ports(Path("ip", name)) for name in ("rx.v", "rx_axil.v")},
        "bit errors": interrupted_run(Path("checkpoint.json")).bit_errors,
    }
    sections = (
        f'"{title}": {json.dumps(part)}'
        if not isinstance(part, dict)
        else f'"{title}": {{\n'
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in part.items())
        + "\n}"
        for title, part in pinned.items()
    )
    (HERE / "pinned.json").write_text("{\n" + ",\n".join(sections) + "\n}\n")
    large = shutil.ignore_patterns("*.v", "*.md", "*.png", "rx_vectors")
    shutil.copytree(".", HERE / "stored", ignore=large, dirs_exist_ok=True)
