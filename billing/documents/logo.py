"""Turns an uploaded picture into the small, plain PNG that every document embeds."""

from io import BytesIO
from typing import IO

from django.utils.translation import gettext as _
from PIL import Image, ImageChops, ImageFile, ImageOps

from revma.errors import Refused

MOST_MEGABYTES, MOST_MEGAPIXELS = 5, 25
# The logo's place on the page, 60 × 15 mm, at 300 dpi.
BOX = (708, 177)
FEWEST_PIXELS = 100


def prepare(file: IO[bytes]) -> bytes:
    """Only the pixels are kept, on white and without their margins."""
    picture = _open(file)
    white = Image.new("RGBA", picture.size, "white")
    flat = Image.alpha_composite(white, picture).convert("RGB")
    if not (drawn := ImageChops.invert(flat).getbbox()):
        raise Refused(_("Η εικόνα είναι λευκή ή διαφανής, και δεν θα φαινόταν στο χαρτί."))
    flat = flat.crop(drawn)
    if max(flat.size) < FEWEST_PIXELS:
        raise Refused(_("Η εικόνα είναι πολύ μικρή για εκτύπωση: χρειάζονται τουλάχιστον %s pixel.") % FEWEST_PIXELS)
    flat.thumbnail(BOX, Image.Resampling.LANCZOS)
    # Its colour profile and other notes would come along.
    flat.info.clear()
    flat.save(png := BytesIO(), "PNG", optimize=True)
    return png.getvalue()


def _open(file: IO[bytes]) -> Image.Image:
    too_large = _("Η εικόνα ξεπερνά τα %(bytes)s MB ή τα %(pixels)s megapixel.")
    too_large %= {"bytes": MOST_MEGABYTES, "pixels": MOST_MEGAPIXELS}
    data = file.read(MOST_MEGABYTES * 2**20 + 1)
    if len(data) > MOST_MEGABYTES * 2**20:
        raise Refused(too_large)
    # Importing WeasyPrint tells Pillow to accept half a file.
    lenient, ImageFile.LOAD_TRUNCATED_IMAGES = ImageFile.LOAD_TRUNCATED_IMAGES, False
    try:
        with Image.open(BytesIO(data), formats=["PNG", "JPEG", "WEBP"]) as picture:
            if picture.width * picture.height > MOST_MEGAPIXELS * 10**6:
                raise Refused(too_large)
            return ImageOps.exif_transpose(picture).convert("RGBA")
    except Image.DecompressionBombError:
        raise Refused(too_large) from None
    except (OSError, ValueError, SyntaxError):
        raise Refused(_("Το αρχείο δεν είναι ακέραιη εικόνα PNG, JPEG ή WebP.")) from None
    finally:
        ImageFile.LOAD_TRUNCATED_IMAGES = lenient
