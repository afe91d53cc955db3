"""Memory initialisation files. Each writer takes unsigned words and their width in bits."""

from collections.abc import Iterable, Sequence


def _hex(words: Sequence[int], width: int) -> list[str]:
    return [f"{word:0{-(-width // 4)}X}" for word in words]


def _lines(lines: Iterable[str]) -> str:
    return "\n".join([*lines, ""])


def memh(words: Sequence[int], width: int) -> str:
    return _lines(_hex(words, width))


def memb(words: Sequence[int], width: int) -> str:
    return _lines(f"{word:0{width}b}" for word in words)


def coe(words: Sequence[int], width: int) -> str:
    vector = ",\n".join(_hex(words, width))
    return f"memory_initialization_radix=16;\nmemory_initialization_vector=\n{vector};\n"


def mif(words: Sequence[int], width: int) -> str:
    header = [f"DEPTH = {len(words)};", f"WIDTH = {width};"]
    header += ["ADDRESS_RADIX = HEX;", "DATA_RADIX = HEX;", "CONTENT BEGIN"]
    content = (f"{address:X} : {word};" for address, word in enumerate(_hex(words, width)))
    return _lines([*header, *content, "END;"])


def ihex(words: Sequence[int], width: int) -> str:
    """Quartus's dialect: a record holds one big-endian word, and addresses count words."""
    size = -(-width // 8)
    records = [
        bytes([size]) + address.to_bytes(2) + b"\0" + word.to_bytes(size)
        for address, word in enumerate(words)
    ]
    end_of_file = bytes([0, 0, 0, 1])
    return _lines(f":{r.hex().upper()}{-sum(r) % 256:02X}" for r in [*records, end_of_file])


def lattice(words: Sequence[int], width: int) -> str:
    header = ["#Format=Hex", f"#Depth={len(words)}", f"#Width={width}"]
    return _lines([*header, "#AddrRadix=3", "#DataRadix=3", "#Data", *_hex(words, width)])


def gowin(words: Sequence[int], width: int) -> str:
    header = ["#File_format=Hex", f"#Address_depth={len(words)}", f"#Data_width={width}"]
    return _lines([*header, *_hex(words, width)])
