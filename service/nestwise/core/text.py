"""How ids are cleaned, in files and in orders alike."""

# str.strip() knows the no-break spaces, but not the characters that have no width.
_BLANKS = "".join(filter(str.isspace, map(chr, range(0x3001)))) + "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"


def trimmed(text: str) -> str:
    return text.strip(_BLANKS)
