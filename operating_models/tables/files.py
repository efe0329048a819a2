"""Finding a file, and turning its bytes into text."""

import codecs
import difflib
import re
import stat
from pathlib import Path

from mse.support.errors import InputError, unknown, warn
from mse.support.files import PathLike
from operating_models.tables import limits

_BUILTIN = "builtin:"
_MARKS = (  # UTF-32 first: its little-endian mark starts with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# From the surrogate that stands for a byte that is not UTF-8 to its Windows-1252 character.
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_GARBLED = re.compile(
    r"[^\0-\x7f]{3}|^[^\0-\x7f]{2}$|[\ufffd¤¦¨¬¯¸ƒˆ˜]|[a-z][À-ÖØ-ÞŠŒŽŸ³¹£¥¿¼½¾][a-zà-ÿ]"
)
_CONTROL = re.compile("[\x01-\x08\x0e-\x19]")


def resolve(reference: str, base: Path) -> Path:
    """The file that a model file in the folder ``base`` refers to.

    ``builtin:horse-mackerel-2021/catch.csv`` is one of the shipped tables.
    """
    if reference.startswith(_BUILTIN):
        return _shipped(reference.removeprefix(_BUILTIN))
    path = base / Path(reference).expanduser() if reference.startswith("~/") else base / reference
    from_windows = base / reference.replace("\\", "/")
    return from_windows if path != from_windows and from_windows.exists() else path


def _shipped(name: str) -> Path:
    package = Path(__file__).resolve().parents[1]
    folder = package / "data" if (package / "data").is_dir() else package.parent / "data"
    names = sorted(path.relative_to(folder).as_posix() for path in folder.glob("*/*.csv"))
    if name not in names:
        raise unknown("built-in table", name, names)
    return folder / name


def read_bytes(path: Path) -> bytes:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            what = "a folder" if path.is_dir() else "not an ordinary file"
            raise InputError(f"{path}: cannot be read: it is {what}. Give a file name.")
        if status.st_size > limits.FILE_BYTES:
            raise InputError(
                f"{path}: too large: {status.st_size / 1e6:,.1f} MB, where the limit is "
                f"{limits.FILE_BYTES / 1e6:,.0f} MB. Keep only what the model needs."
            )
        return path.read_bytes()
    except FileNotFoundError as error:
        raise InputError(f"{path}: no such file.{_near_file(path)}") from error
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from error


def _near_file(path: Path) -> str:
    others = {other.name.lower(): other.name for other in path.parent.glob("*")}
    near = difflib.get_close_matches(path.name.lower(), others, n=1, cutoff=0.7)
    return f" Did you mean '{others[near[0]]}'?" if near else ""


def read_text(path: PathLike) -> str:
    """A text file's content, whatever its encoding, with ``\\n`` for every line end."""
    return decode(read_bytes(Path(path)), Path(path))[0]


def read_toml_text(path: Path) -> str:
    """As `read_text`, for a model or study file, whose titles and names others will see."""
    text, assumed = decode(read_bytes(path), path)
    doubts = []
    for number, line in enumerate(text.split("\n") if assumed else (), 1):
        line = re.sub(r"""("[^"]*"|'[^']*')|#.*""", r"\1", line).strip()
        if not line.isascii():
            doubts.append(f"{path}, line {number}: not UTF-8 text, so it is read as {line!r:.100}.")
            if is_garbled(line):
                raise InputError(f"{doubts[-1]} It is in another code page: save it as UTF-8.")
    for doubt in doubts[:1]:
        warn(f"{doubt} If that is wrong, save the file as UTF-8.")
    return text


def is_garbled(text: str) -> bool:
    """Western words have an accent here and there. Other code pages, read as Western, give runs
    of accents, stray signs, or capitals in the middle of a word.
    """
    return bool(_GARBLED.search(text))


def decode(content: bytes, path: Path, encoding: str | None = None) -> tuple[str, bool]:
    """The text, and whether some of it had to be taken as Windows-1252 on trust."""
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    name = marked or encoding or _unmarked_encoding(content)
    assumed = False
    try:
        text = content.decode(name)
    except UnicodeError as error:
        if encoding or name != "utf-8":
            row = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"{path}, row {row}: not valid {name} text: the file is cut short or in another "
                "encoding. Save it again as UTF-8."
            ) from error
        # Byte by byte, because a UTF-8 file edited on Windows holds both.
        text, assumed = content.decode(name, "surrogateescape").translate(_WESTERN), True
    except (LookupError, ValueError) as error:
        raise InputError(
            f"{path}: unknown encoding {name!r}. Examples: utf-8, cp1250, cp1251, shift_jis."
        ) from error
    if _CONTROL.search(text, 0, 4096) or text.startswith("%PDF"):
        raise InputError(f"{path}: not a text file. If it is compressed, unpack it first.")
    text = text.replace("\ufeff", "").rstrip("\x1a\0")  # joined files keep their marks; DOS ends
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        row = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{path}, row {row}: holds a zero byte, so the file is damaged or joins two encodings. "
            "Check the rows from here on, and save it again as UTF-8."
        )
    return text, assumed


def _unmarked_encoding(content: bytes) -> str:
    """In UTF-16, every digit and Latin letter has a zero byte, always on the same side."""
    start = content[:4096]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
