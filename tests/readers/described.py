"""Writers of the formats that describe themselves, after each tool's layout."""

import json
import struct
import tarfile
import wave
import zipfile
from pathlib import Path

import h5py
import numpy as np

from readers.forms import text


def octave_block(name, value):
    if isinstance(value, dict):
        fields = "".join(octave_block(*item) for item in value.items())
        kind = f"scalar struct\n# ndims: 2\n 1 1\n# length: {len(value)}\n{fields}"
    elif isinstance(value, str):
        kind = f"string\n# elements: 1\n# length: {len(value)}\n{value}\n"
    elif np.ndim(value) == 0:
        kind = f"scalar\n{value!r}\n"
    elif value.dtype.kind == "i":
        cells = "".join(f"  {v}\n" for v in value.ravel("F"))
        kind = "int16 matrix\n# ndims: 2\n {} {}\n".format(*value.shape) + cells
    else:
        is_complex = np.iscomplexobj(value)
        cell = " ({0.real!r},{0.imag!r})" if is_complex else " {!r}"
        kind = "complex " * is_complex + "matrix\n# rows: {}\n# columns: {}\n".format(*value.shape)
        kind += "".join("".join(map(cell.format, row)) + "\n" for row in value.tolist())
    return f"# name: {name}\n# type: {kind}\n\n"


def octave(**variables):
    blocks = "".join(octave_block(*item) for item in variables.items())
    return text(f"# Created by Octave 9.2.0\n{blocks}", name="octave.mat")


def mat_7_3(**variables):
    with h5py.File("large.mat", "w", userblock_size=512) as file:
        for name, value in variables.items():
            is_text = isinstance(value, str)
            array = np.atleast_2d(np.array([*map(ord, value)], "u2") if is_text else value).T
            if np.iscomplexobj(array):
                array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
            stored = file.create_dataset(name.replace("__", "/"), data=array, compression="gzip")
            stored.attrs["MATLAB_class"] = np.bytes_("char" if is_text else "double")
    with Path("large.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return "large.mat"


def hdf5(table, **attributes):
    with h5py.File("table.h5", "w") as file:
        file.create_dataset("run/x", data=table).attrs.update(attributes)
    return "table.h5"


def wav(codes, width=2, rate=20_000_000):
    octets = (codes + 128 * (width == 1)).astype("<i4").reshape(-1, 1).view("u1")[:, :width]
    with wave.open("sdr.wav", "wb") as file:
        file.setparams((codes.shape[1], width, rate, 0, "NONE", ""))
        file.writeframes(octets.tobytes())
    return "sdr.wav"


def isf(codes):
    curve = (codes * 4 + 10).astype(">i2").tobytes()
    head = ":WFMPRE:BYT_NR 2;BIT_NR 16;ENCDG BINARY;BN_FMT RI;BYT_OR MSB;PT_FMT Y;XINCR 4.0E-10;"
    head += f"YMULT 0.25;YOFF 6;YZERO -1;:CURVE #{len(str(len(curve)))}{len(curve)}"
    Path("scope.isf").write_bytes(head.encode() + curve)
    return "scope.isf"


def spelled(code, bits, radix):
    word = int(code) % (1 << bits)
    digits = {"HEX": f"0{-(-bits // 4)}x", "BINARY": f"0{bits}b", "OCTAL": "o", "UNSIGNED": "d"}
    return str(code) if radix == "SIGNED" else format(word, digits[radix])


def ila(probes, radix="HEX", window=1 << 30):
    """`probes` maps a name to its width and its values."""
    names = [f"{name}[{bits - 1}:0]" if bits > 1 else name for name, (bits, _) in probes.items()]
    radices = [radix if bits > 1 else "HEX" for bits, _ in probes.values()]
    columns = [
        [spelled(code, bits, kind) for code in np.ravel(np.array(codes, object))]
        for (bits, codes), kind in zip(probes.values(), radices, strict=True)
    ]
    rows = [["Sample in Buffer", "Sample in Window", "TRIGGER", *names]]
    rows += [["Radix - UNSIGNED", "UNSIGNED", "UNSIGNED", *radices]]
    rows += [[n, n % window, int(n == 3), *row] for n, row in enumerate(zip(*columns, strict=True))]
    return text("".join(",".join(map(str, row)) + "\n" for row in rows), name="ila.csv")


def signaltap(codes, bits, grouped=True):
    wires = [f"top|adc[{n}]" for n in reversed(range(bits))]
    names = [f"top|adc[{bits - 1}..0]"] * grouped + wires
    lines = ["Groups:", *[f"{names[0]} =, {', '.join(wires)},  hex"] * grouped, "", "Data:"]
    lines += [f"time unit: ns, {', '.join(names)}, ", "0, " + "X, " * len(names)]
    for n, code in enumerate(codes.ravel(), 1):
        cells = [spelled(code, bits, "HEX").upper()] * grouped + [*spelled(code, bits, "BINARY")]
        lines.append(f"{n}, {', '.join(cells)}, ")
    return text("\n".join(lines) + "\n", name="signaltap.csv")


def readmem(codes, bits, radix="HEX", name="words.mem", above="", each=1):
    words = [spelled(code, bits, radix) for code in codes.ravel()]
    lines = (" ".join(words[n : n + each]) + "\n" for n in range(0, len(words), each))
    return text(above + "".join(lines), name=name)


def decaranging(responses):
    frames = (
        f"RX OK WInd(0735), HLP(0743.2), PSC(0108)\nAccum Len {len(row)}\n"
        + "".join(f"{tap.real:.0f}, {tap.imag:.0f}\n" for tap in row)
        + "\nTX Frame TimeStamp Raw  = 21 4ACD8E00\n\n"
        for row in responses + 0j
    )
    return text("".join(frames), name="kit.log")


def recording(data, captures=(), name="rec", **fields):
    """SigMF by hand. The keys go without their "core:"."""

    def core(keys):
        return {f"core:{key}": value for key, value in keys.items()}

    Path(f"{name}.sigmf-data").write_bytes(data)
    fields = {"version": "1.2.0", "datatype": "ri16_le"} | fields
    metadata = {"global": core(fields), "captures": [*map(core, captures)], "annotations": []}
    return text(json.dumps(metadata), name=f"{name}.sigmf-meta")


def archive(packing, *metas):
    parts = [
        Path(meta).with_suffix(end) for meta in metas for end in (".sigmf-data", ".sigmf-meta")
    ]
    name = f"all.sigmf.{packing}".rstrip(".")
    zipped = packing == "zip"
    with zipfile.ZipFile(name, "w", 8) if zipped else tarfile.open(name, f"w:{packing}") as file:
        for part in parts:
            (file.write if zipped else file.add)(part, f"{part.stem}/{part}")
    return name


def rf64(codes):
    data = codes.astype("<i2").tobytes()
    head = b"RF64\xff\xff\xff\xffWAVEds64" + struct.pack("<IQQQI", 28, 0, len(data), 0, 0)
    head += b"fmt " + struct.pack("<IHHIIHH", 16, 1, 1, 8000, 0, 2, 16) + b"auxi\1\0\0\0x\0"
    Path("long.wav").write_bytes(head + b"data\xff\xff\xff\xff" + data + b"LIST\0\0\0\0")
    return "long.wav"


def _int16(codes):
    return recording(codes.astype("<i2").tobytes())


#: Each takes a column of whole numbers that fit 4 bits.
CODES = {
    "octave": lambda c: octave(note="1 2 3", x=c * 1.0, n=3),
    "octave row": lambda c: octave(x=c.T * 1.0),
    "octave integers in a structure": lambda c: octave(run={"ch1": {"x": c}, "unit": "V"}),
    "mat -v7.3": lambda c: mat_7_3(note="hello", run__x=c, n=3.0),
    "hdf5": hdf5,
    "wav": wav,
    "wav, 8 bits": lambda c: wav(c, 1),
    "wav, 24 bits": lambda c: wav(c, 3),
    "rf64": rf64,
    "isf": isf,
    **{
        f"ila {radix.lower()}": lambda c, radix=radix: ila({"top/adc": (5, c)}, radix)
        for radix in ("HEX", "BINARY", "OCTAL", "SIGNED")
    },
    "signaltap": lambda c: signaltap(c, 6),
    "signaltap, bits alone": lambda c: signaltap(c, 4, grouped=False),
    "readmemh": lambda c: readmem(c, 8, above="/* made\n by a bench */ @10 // start\n"),
    "readmemh, 10 bits": lambda c: readmem(c, 10, name="words.txt"),
    "readmemh, many a line": lambda c: readmem(c, 12, each=7),
    "readmemb": lambda c: readmem(c, 4, "BINARY", "words.txt"),
    "coe": lambda c: readmem(
        c, 6, "BINARY", "rom.coe", "memory_initialization_radix=2;\nmemory_initialization_vector=\n"
    ),
    **{
        f"sigmf in {packing or 'tar'}": lambda c, packing=packing: archive(packing, _int16(c))
        for packing in ("", "gz", "xz", "zip")
    },
}
