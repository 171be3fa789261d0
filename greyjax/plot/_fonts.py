"""Finding installed fonts for characters that the chosen one lacks, such as Chinese."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache

from matplotlib import font_manager, ft2font, rcParams

# Matplotlib's own stand-in, which claims every character and draws a box for it.
_PLACEHOLDER = "Last Resort"


def families_for(text: str) -> tuple[list[str], set[str]]:
    """The configured families followed by any that `text` needs, and the characters that none can draw."""
    families = list(rcParams["font.family"])
    missing = {character for character in text if character.isprintable() and not character.isspace()}
    missing -= _drawn_by(_file_of(families[0]), missing)
    for family in _installed() if missing else ():
        if drawn := _drawn_by(_file_of(family), missing):
            families.append(family)
            missing -= drawn
        if not missing:
            break
    return families, missing


def _installed() -> Iterator[str]:
    """Upright families, sans-serif ones first."""
    _add_new_fonts()
    names = {
        font.name
        for font in font_manager.fontManager.ttflist
        if font.style == "normal" and not font.name.startswith(_PLACEHOLDER)
    }
    yield from sorted(names, key=lambda name: (not any(word in name for word in ("Sans", "Hei")), name))


@cache
def _add_new_fonts() -> None:
    """Matplotlib lists the fonts once and for good, so it misses one installed to cure our warning."""
    known = {font.fname for font in font_manager.fontManager.ttflist}
    for path in set(font_manager.findSystemFonts()) - known:
        with suppress(OSError, RuntimeError, ValueError):
            font_manager.fontManager.addfont(path)


def _file_of(family: str) -> str:
    return font_manager.findfont(font_manager.FontProperties(family=[family]))


def _drawn_by(file: str, characters: set[str]) -> set[str]:
    try:
        font = ft2font.FT2Font(file)
    except (OSError, RuntimeError):
        return set()
    return {character for character in characters if font.get_char_index(ord(character))}
