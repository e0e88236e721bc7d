"""Keep the manual's pictures small, since every version of them stays in the repository."""

from pathlib import Path
from typing import IO

from PIL import Image

WIDEST_PX = 1200


def save_small(drawn: Path | IO[bytes], target: Path) -> None:
    """Store a picture as a PNG with a palette, which takes about a third of the space."""
    with Image.open(drawn) as original:
        picture = original.convert("RGB")
    picture.thumbnail((WIDEST_PX, 4 * WIDEST_PX), Image.Resampling.LANCZOS)
    target.parent.mkdir(parents=True, exist_ok=True)
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(target, optimize=True)
