"""Bytes to text."""

import codecs
import re

from ratefit.data.errors import DataError
from ratefit.data.remarks import Remarks

# The UTF-32 marks begin with the UTF-16 ones, so they come first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_FORMATS = {b"%PDF": "a PDF", b"\x1f\x8b": "a gzip archive"}
_CODE_PAGES = ["cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp866", "cp932", "cp949", "gb18030", "big5"]


def decode(data: bytes, remarks: Remarks) -> str:
    """The text, with every line ending as a line feed."""
    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise DataError(f"This is {kind}, not a table. Save the rates as CSV or xlsx.")
    encoding = next(
        (name for mark, name in _MARKS.items() if data.startswith(mark)), None
    ) or _utf16_without_bom(data)
    try:
        text = data.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        if encoding:
            raise DataError(f"The file starts as {encoding} text but is damaged. Save it again.") from None
        data = data.removeprefix(codecs.BOM_UTF8)
        encoding = _code_page(data)
        remarks.note(
            f"The text is not UTF-8 and is read as {encoding}. If names look wrong, save it as UTF-8."
        )
        text = data.decode(encoding, errors="replace")
    sample = text[:10_000]
    if len(re.findall("[\x01-\x08\x0e-\x19]", sample)) > len(sample) / 50:
        raise DataError("This is neither text nor a workbook. Save the rates as CSV or xlsx.")
    text = text.rstrip("\x1a").replace("\0", " ")  # DOS's end mark, and fixed-width padding
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _utf16_without_bom(data: bytes) -> str | None:
    """UTF-16 without a mark: digits leave every other byte zero."""
    start = data[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) < len(start) / 4 or min(even, odd) > len(start) / 16 or not start:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _code_page(data: bytes) -> str:
    lines = [line for line in data[:100_000].splitlines() if not line.isascii()]
    sample = b"\n".join(dict.fromkeys(lines))
    # A few accents are too little for a detector, and nearly always Western. Other scripts come in runs.
    if re.search(rb"[\x80-\xff]{4}|([\x81-\x9f].){2}|\x94N", sample):
        from charset_normalizer import from_bytes

        if best := from_bytes(sample, cp_isolation=_CODE_PAGES).best():
            return str(best.encoding)
    return "cp1252"
