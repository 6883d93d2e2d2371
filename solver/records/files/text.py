"""Detect a text file's encoding, and decode the file into lines."""

import codecs
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from solver.records.files.limits import Budget
from solver.records.files.sheet import Opener

LONGEST_LINE = 100_000
TOO_LONG = f"the line is longer than {LONGEST_LINE:,} characters"
_FIRST_CHUNK, _CHUNK = 2**15, 2**19  # most passes want only the top

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # begins like UTF-16's, so it must come first
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 936, 949)]


@dataclass(frozen=True)
class Text:
    """A file of text, in the encoding that it was found to have."""

    opener: Opener
    encoding: str

    @classmethod
    def of(cls, opener: Opener, words: Sequence[str], budget: Budget) -> "Text":
        """Detect a file's encoding and return it as a `Text`, counting its size against `budget`.

        `words` are expected in the text, and help to choose a code page if it is not Unicode.
        """
        is_utf8 = _survey(opener, budget)
        with opener() as stream:
            top = stream.read(LONGEST_LINE)
        return cls(opener, _marked(top) or ("utf-8" if is_utf8 else _code_page(top, words)))

    def batches(self) -> Iterator[list[str]]:
        """Yield the lines in batches, without their line endings.

        A line over `LONGEST_LINE` may be truncated, but stays over that limit.
        """
        with io.TextIOWrapper(self.opener(), self.encoding, "replace", newline="") as text:
            rest, size = "", _FIRST_CHUNK
            while chunk := text.read(size):
                whole = rest + chunk
                body = whole.rstrip("\r")  # may be the first half of a line's end
                *lines, rest = _split(body)
                rest, size = rest[: LONGEST_LINE + 1] + whole[len(body) :][:2], _CHUNK
                yield lines
            yield _split(rest.removesuffix("\x1a"))  # DOS's end-of-file mark


def _split(text: str) -> list[str]:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\ufeff", "").split("\n")


def _survey(opener: Opener, budget: Budget) -> bool:
    """Return whether the file is UTF-8, counting its bytes and lines against `budget`.

    The file is streamed, so one that is too large is refused before any of it is kept.
    """
    decoder, is_utf8 = codecs.getincrementaldecoder("utf-8")(), True
    with opener() as stream:
        while chunk := stream.read(_CHUNK):
            budget.spend(len(chunk), max(chunk.count(b"\n"), chunk.count(b"\r")))
            try:
                decoder.decode(chunk if is_utf8 else b"")
            except UnicodeDecodeError:
                is_utf8 = False
    return is_utf8


def _marked(top: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if top.startswith(mark):
            return encoding
    head = top[:1000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) / 4:  # in UTF-16, every other byte of a digit is zero
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(top: bytes, words: Sequence[str]) -> str:
    """Guess a non-Unicode text's code page: the one in which most of `words` appear.

    Digits are the same in every code page, so the choice matters only for matching words.
    """
    # Western words have an accent here and there; a whole word of such bytes is likelier Cyrillic.
    pages = ["cp1251", *_CODE_PAGES] if re.search(rb"[\xc0-\xff]{5}", top) else _CODE_PAGES

    def words_found(page: str) -> int:
        text = top.decode(page, errors="replace").casefold()
        return sum(word.casefold() in text for word in words)

    return max(pages, key=words_found)
