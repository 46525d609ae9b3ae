"""Read the store's small JSON files, any of which may be lost."""

import json
from typing import Any


def fields_of(content: bytes | None) -> dict[str, Any]:
    """The object in a JSON file, or an empty one if the file is gone or damaged."""
    try:
        return dict(json.loads(content or b""))
    except ValueError:
        return {}
