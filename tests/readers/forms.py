"""The ways in which people save a table of numbers. Each writes a file and gives its arguments.

The writers are NumPy's, SciPy's and sigmf's, or plain formatting: none is the product's own.
"""

import json
import struct
from pathlib import Path

import numpy as np
import scipy.io
from sigmf import SigMFFile

PREAMBLE = "Model,MSO64\nFirmware Version,1.2.3\nDate,2021-03-12 10:11:12\nProbe,10\n,\n"


def spelled(value, unit="i"):
    if isinstance(value, complex):
        return f"{value.real:.10g}{value.imag:+.10g}{unit}"
    return f"{value:.10g}"


def lines(table, delimiter=",", end="\n", unit="i"):
    return "".join(delimiter.join(spelled(v, unit) for v in row) + end for row in table.tolist())


def header(table):
    return ",".join(f"CH{n + 1}" for n in range(table.shape[1])) + "\n"


def text(content, encoding="utf-8", name="table.csv"):
    Path(name).write_bytes(content.encode(encoding))
    return name


def beside(table, first):
    return "".join(f"{first(n)},{line}\n" for n, line in enumerate(lines(table).splitlines()))


def german(table):
    return lines(table, ";", "\r\n").replace(".", ",")


def npy(array):
    np.save("table.npy", array)
    return "table.npy"


def npz(save, **variables):
    save("table.npz", **variables)
    return "table.npz"


def mat(variables, **options):
    scipy.io.savemat("table.mat", variables, **options)
    return "table.mat"


def big_endian_mat(table):
    def element(kind, data):
        return struct.pack(">II", kind, len(data)) + data + bytes(-len(data) % 8)

    halves = [table.real, table.imag] if np.iscomplexobj(table) else [table]
    body = element(6, struct.pack(">II", 6 | 0x800 * (len(halves) - 1), 0))
    body += element(5, struct.pack(">ii", *table.shape)) + element(1, b"x")
    body += b"".join(element(9, half.astype(">f8").tobytes("F")) for half in halves)
    Path("table.mat").write_bytes(b"MATLAB 5.0".ljust(124) + b"\1\0MI" + element(14, body))
    return "table.mat"


def raw(table, order, skip=0):
    kind = "complex64" if np.iscomplexobj(table) else "float32"
    Path("table.bin").write_bytes(
        b"#" * skip + table.astype(np.dtype(kind).newbyteorder(order)).tobytes()
    )
    return f"table.bin --raw-type {kind}{'_be' * (order == '>')}" + f" --skip {skip}" * bool(skip)


def sigmf(table, kind="f32_le", archive=False, **fields):
    """One channel. A complex table is stored as I and Q."""
    letter, bits, order = kind[0], int(kind[1:3]), ">" if kind.endswith("be") else "<"
    numbers = np.ascontiguousarray(table).view(table.real.dtype)
    numbers.astype(f"{order}{letter}{bits // 8}").tofile("table.sigmf-data")
    fields = {"core:datatype": "rc"[np.iscomplexobj(table)] + kind, **fields}
    recording = SigMFFile(data_file="table.sigmf-data", global_info=fields)
    recording.add_capture(0)
    if archive:
        return str(recording.archive("archive.sigmf"))
    return text(recording.dumps(), name="table.sigmf-meta")


def windows_sigmf(table):
    """Metadata that Notepad has saved, named by its data file."""
    meta = Path(sigmf(table))
    text(json.dumps(json.loads(meta.read_text()), indent=1).replace("\n", "\r\n"), "utf-16", meta)
    return "table.sigmf-data"


#: Forms that keep a table's rows and columns.
TABLES = {
    "csv": lambda t: text(lines(t)),
    "tsv": lambda t: text(lines(t, "\t"), name="table.tsv"),
    "aligned with blanks": lambda t: text("  " + lines(t, "   ", "\n  "), name="table.txt"),
    "blank after comma": lambda t: text(lines(t, ", ")),
    "byte-order mark": lambda t: text(lines(t), "utf-8-sig"),
    "utf-16": lambda t: text(lines(t, "\t", "\r\n"), "utf-16"),
    "utf-16 big-endian, no mark": lambda t: text(lines(t), "utf-16-be"),
    "code page": lambda t: text("Messung bei 20 \u00b0C\n" + lines(t), "cp1252"),
    "crlf": lambda t: text(lines(t, end="\r\n")),
    "cr": lambda t: text(lines(t, end="\r")),
    "no last line end": lambda t: text(lines(t)[:-1]),
    "trailing comma": lambda t: text(lines(t, end=",\n")),
    "quoted": lambda t: text(('"' + lines(t, '","', '"\n"'))[:-1]),
    "typographic minus": lambda t: text(lines(t).replace("-", "\u2212")),
    "semicolons, decimal commas": lambda t: text(header(t).replace(",", ";") + german(t)),
    "header": lambda t: text(header(t) + lines(t)),
    "comments": lambda t: text("# made by hand\n% on Monday\n" + lines(t) + "# the end\n"),
    "blank rows": lambda t: text("\n\n" + lines(t[:3]) + "\n \n,,\n" + lines(t[3:]) + "\n\n"),
    "preamble": lambda t: text(PREAMBLE + header(t) + lines(t)),
    "pandas index": lambda t: text("," + header(t) + beside(t, str)),
    "time stamps": lambda t: text(beside(t, lambda n: f"2021-03-12 10:11:{n % 60:02}")),
    "python complex": lambda t: text(lines(t, unit="j")),
    "npy": npy,
    "npy big-endian": lambda t: npy(t.astype(t.dtype.newbyteorder(">"))),
    "npy fortran order": lambda t: npy(np.asfortranarray(t)),
    "npz": lambda t: npz(np.savez, x=t, note="hello"),
    "npz compressed": lambda t: npz(np.savez_compressed, x=t),
    "mat": lambda t: mat({"x": t, "note": "hello", "n": 3}),
    "mat compressed": lambda t: mat({"x": t}, do_compression=True),
    "mat level 4": lambda t: mat({"x": t, "note": "hello"}, format="4"),
    "mat structure": lambda t: mat({"run": {"ch1": {"data": t, "unit": "V"}}}),
    "mat big-endian": big_endian_mat,
    "mat -ascii": lambda t: text(lines(t, "  "), name="table.mat"),
    "mat of several": lambda t: mat({"x": t, "y": t[::-1]}) + " --variable x",
}

#: Forms with a time column in front, at 10 GS/s.
TIMED = {
    "time column": lambda t: text("Time," + header(t) + beside(t, lambda n: (n - 99) * 1e-10)),
    "time in ns": lambda t: text("t (ns)," + header(t) + beside(t, lambda n: f"{n / 10:.1f}")),
    "time, no header": lambda t: text(beside(t, lambda n: f"{n * 1e-10:.6e}")),
    "preamble and time": lambda t: text(
        PREAMBLE + "TIME," + header(t) + beside(t, lambda n: f"{n * 1e-10:.6e}")
    ),
}

#: Forms that are one run of numbers.
RUNS = {
    "raw": lambda t: raw(t, "<"),
    "raw big-endian": lambda t: raw(t, ">"),
    "raw with a header": lambda t: raw(t, "<", skip=13),
    "sigmf": sigmf,
    "sigmf big-endian": lambda t: sigmf(t, "f32_be"),
    "sigmf archive": lambda t: sigmf(t, archive=True),
    "sigmf from notepad": windows_sigmf,
}

#: Forms for a single column.
VECTORS = {
    "row of text": lambda t: text(lines(t.T)),
    "row with decimal commas": lambda t: text(german(t.T)),
    "npy vector": lambda t: npy(t.ravel()),
    "npy row": lambda t: npy(t.T),
    "mat row": lambda t: mat({"x": t.T}),
}

#: Forms for a single complex column.
IQ = {
    "columns I and Q": lambda t: text("I,Q\n" + lines(t.view(float))),
    "time, real, imag": lambda t: text("t,real,imag\n" + beside(t.view(float), lambda n: n * 1e-9)),
    "picked columns": lambda t: npy(t.view(float)) + " --columns 1,2",
    "matlab's spaced 1 + 2i": lambda t: text(
        "".join(
            f"  {v.real:.10g} {'+-'[v.imag < 0]} {abs(v.imag):.10g}i\n" for v in t.ravel().tolist()
        )
    ),
    "numpy's (1+2j)": lambda t: np.savetxt("table.txt", t, "%.10g") or "table.txt",
}
