"""How text is cleaned and compared, in files, orders and searches alike."""

import re
import unicodedata

_ACCENTS = re.compile("[\u0300-\u036f]")
# str.strip() knows the no-break spaces, but not the characters that have no width.
_BLANKS = "".join(filter(str.isspace, map(chr, range(0x3001)))) + "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"


def trimmed(text: str) -> str:
    return text.strip(_BLANKS)


def folded(text: str) -> str:
    """Without case or the accents of Latin and Greek letters."""
    return unicodedata.normalize("NFC", _ACCENTS.sub("", unicodedata.normalize("NFKD", text.casefold())))
