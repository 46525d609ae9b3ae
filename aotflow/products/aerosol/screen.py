"""A user's own test of pixels, as a run carries it to its workers and records it."""

import functools
import importlib
import pickle
import sys
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from numbers import Integral
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, Self

import cloudpickle
import numpy as np

from aotflow.aerosol.pixels import PIXEL_VARIABLES
from aotflow.core.errors import SettingsError, suggest
from aotflow.core.scene import SCENE_VARIABLES, Swath
from aotflow.files.faults import CommonError
from aotflow.products.aerosol.fingerprint import Fingerprint

if TYPE_CHECKING:
    import xarray as xr

ScreenFunction = Callable[["xr.Dataset"], Any]

# More would need rows from beyond the next granule.
WIDEST_HALO = 48
_CONTRACT = "It must return True for each pixel to keep and False for the others, on (y, x)."


class ScreenError(CommonError, SettingsError):
    """The user's function has failed, which stops the run."""


def _import(place: str) -> ModuleType:
    """A Python file, which can import those beside it, or else a module by its name."""
    is_file = place.endswith(".py")
    path = Path(place).expanduser().absolute()
    if is_file and not path.is_file():
        raise SettingsError(f"The screen's file {place} does not exist. Check the path.")
    folder = str(path.parent if is_file else Path.cwd())
    sys.path.append(folder)
    try:
        if not is_file:
            return importlib.import_module(place)
        module = ModuleType(f"_screen_{path.stem}")
        module.__file__ = str(path)
        sys.modules[module.__name__] = module
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
        return module
    except Exception as error:
        raise SettingsError(f"Cannot load {place}: {error!r}. Check it in Python.") from error
    finally:
        sys.path.remove(folder)


def find_function(name: str) -> ScreenFunction:
    """The function that "FILE.py:NAME" or "MODULE:NAME" stands for."""
    place, _, attribute = name.rpartition(":")
    if not place or not attribute.isidentifier():
        raise SettingsError(f"'{name}' names no function. Write FILE.py:NAME or MODULE:NAME.")
    members = vars(_import(place))
    if attribute not in members:
        functions = [key for key, member in members.items() if callable(member)]
        raise SettingsError(f"{place} has no {attribute}. {suggest(attribute, functions)}")
    function: ScreenFunction = members[attribute]
    return function


def _by_value(function: ScreenFunction, modules: set[ModuleType]) -> bytes:
    """The function with the user's own code inside, so that workers need no copy of that."""
    already = cloudpickle.list_registry_pickle_by_value()
    added = [module for module in modules if module.__name__ not in already]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(function))
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


@functools.lru_cache(4)
def _unpickled(content: bytes) -> ScreenFunction:
    function: ScreenFunction = pickle.loads(content)
    return function


def _name_of(function: Any) -> str:
    while isinstance(function, functools.partial):
        function = function.func
    return str(getattr(function, "__name__", type(function).__name__))


def _read_only(image: np.ndarray) -> np.ndarray:
    view = image.view()
    view.flags.writeable = False
    return view


@dataclass(frozen=True)
class Screen:
    """A function that says which pixels to keep, frozen as it was when the run began."""

    name: str
    halo: int
    checksum: str
    source: str = field(repr=False)
    pickled: bytes = field(repr=False)

    @classmethod
    def of(cls, given: ScreenFunction | str) -> Self:
        """From a function or its name. Its attribute `halo` is how far around a pixel it looks."""
        function = find_function(given) if isinstance(given, str) else given
        if not callable(function):
            raise SettingsError("A screen is a function of a Dataset. Pass it without calling it.")
        name = _name_of(function)
        try:
            fingerprint = Fingerprint(function)
            pickled = _by_value(function, fingerprint.modules)
        except ImportError as error:
            raise SettingsError(
                f"In the screen, {error}. Move that import to the top of its file."
            ) from error
        except (TypeError, ValueError, RuntimeError, pickle.PicklingError) as error:
            raise SettingsError(
                f"The screen {name} cannot be sent to workers: {error}. "
                "Let it use only numbers, arrays and plain functions from outside itself."
            ) from error
        # A wrapper needs the halo of the screens that it calls.
        halo = getattr(function, "halo", max(fingerprint.halos, default=0))
        if not isinstance(halo, Integral) or not 0 <= int(halo) <= WIDEST_HALO:
            raise SettingsError(f"{name}.halo is {halo!r}. Give 0 to {WIDEST_HALO} pixels.")
        return cls(name, int(halo), fingerprint.checksum, fingerprint.source, pickled)

    @property
    def label(self) -> str:
        """What a store knows the screen by."""
        return f"{self.name} (halo {self.halo}, checksum {self.checksum})"

    def attributes(self) -> dict[str, str]:
        return {"aotflow_screen": self.label, "aotflow_screen_source": self.source}

    def _call(self, pixels: "xr.Dataset") -> Any:
        try:
            return _unpickled(self.pickled)(pixels)
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)[1:]
            where = f" at line {frames[0].lineno}" if frames else ""
            raise ScreenError(
                f"The screen {self.name} raised {type(error).__name__}{where}: {error}. Mend it. "
                "It gets the variables of open_granules and retrieve, without the spectral aot, "
                "the filled gaps and the packed bytes."
            ) from error

    def _as_mask(self, answer: Any, shape: tuple[int, ...]) -> np.ndarray:
        """The function's answer as an image. Any other form is refused, and not guessed at."""
        import xarray as xr

        if isinstance(answer, xr.DataArray) and {*answer.dims} <= {"y", "x"}:
            answer = answer.variable.set_dims(
                dict(zip("yx", shape, strict=True)) | {**answer.sizes}
            )
            answer = answer.transpose("y", "x").values
        if not isinstance(answer, np.ndarray):
            found = f"a {type(answer).__name__}"
        elif answer.dtype != bool or answer.shape != shape:
            found = f"{answer.dtype} of shape {answer.shape} for pixels of shape {shape}"
        else:
            return answer
        raise ScreenError(f"The screen {self.name} returned {found}. {_CONTRACT}")

    def keeps(self, swath: Swath, pixels: Mapping[str, np.ndarray], profile: str) -> np.ndarray:
        """Which pixels pass, given the swath that they were retrieved from."""
        from aotflow.lazy.dataset import swath_dataset  # brings in xarray

        # The profiles share arrays, so that a change to one would reach the others.
        arrays = {name: _read_only(image) for name, image in {**swath.arrays, **pixels}.items()}
        attributes = {"profile": profile, "platform": swath.platform.value}
        dataset = swath_dataset(arrays, SCENE_VARIABLES | PIXEL_VARIABLES, swath.time, attributes)
        dataset.coords["platform"] = swath.platform.value
        return self._as_mask(self._call(dataset), swath.shape)
