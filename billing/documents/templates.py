"""The documents' templates: the supplier's own in REVMA_HOME/templates/documents, or else the shipped ones."""

from functools import lru_cache
from pathlib import Path
from typing import Any

from django.conf import settings
from django.template import Context, Engine
from django.utils import translation
from django.utils.translation import gettext as _

from revma.errors import Refused


def own_files() -> list[Path]:
    return sorted(path for path in (settings.REVMA_HOME / "templates/documents").glob("*") if path.is_file())


def fill(template: str, context: dict[str, Any]) -> str:
    own = tuple((path, path.stat().st_mtime_ns) for path in own_files())
    try:
        with translation.override("el"):
            return _engine(own).get_template(template).render(Context(context, use_l10n=False))
    except Exception as error:
        if not own:
            raise
        # Whatever a supplier's template gets wrong, it is told where.
        place = getattr(error, "template_debug", None)
        where = f"{place['name']}:{place['line']}" if place else own[0][0].parent
        message = _("Το πρότυπο %(where)s έχει λάθος: %(error)s")
        raise Refused(message % {"where": where, "error": f"{type(error).__name__}: {error}"}) from error


@lru_cache(maxsize=1)
def _engine(own: tuple[tuple[Path, int], ...]) -> Engine:
    """An engine keeps what it has parsed, so an edited file needs a new one."""
    folders = [settings.REVMA_HOME / "templates", settings.TEMPLATE_DIR]
    return Engine(dirs=list(map(str, folders)), builtins=["revma.filters"], debug=bool(own))
