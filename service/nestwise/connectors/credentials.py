"""A shop's credentials come from variables or files: a flag would show in `ps` and the shell's history."""

import os
from pathlib import Path

from nestwise.core.errors import InvalidInput


def credential(variable: str) -> str | None:
    """The variable's value, or the content of the file that VARIABLE_FILE names."""
    value, file = os.environ.get(variable, ""), os.environ.get(f"{variable}_FILE")
    if value and file:
        raise InvalidInput(f"set {variable} or {variable}_FILE, not both")
    if file:
        try:
            data = Path(file).read_bytes()
        except OSError as error:
            # Not quoted, in case the credential itself was put where its file's name belongs.
            raise InvalidInput(f"cannot read the file that {variable}_FILE names: {error.strerror}") from None
        encoding = "utf-16" if data.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
        value = data.decode(encoding, errors="replace")
    value = value.strip()
    if (value or file) and not (value.isascii() and value.isprintable() and len(value.split()) == 1):
        source = f"the file that {variable}_FILE names" if file else variable
        raise InvalidInput(f"{source} must hold the credential alone, on one line with no spaces")
    return value or None
