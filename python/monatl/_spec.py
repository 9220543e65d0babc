"""Specifications and models."""

from __future__ import annotations

import json
import os
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

from . import _native
from ._errors import Error, InputError

Path = str | os.PathLike[str]
Information = Literal["perfect", "imperfect", "subjective"]
Sizes = int | Mapping[str, int]
Parameter = int | list[str] | list[int]

# Enough for the engine to see that a file is over its limit, without reading an endless one.
_MOST_BYTES = 64 << 20

# Or else the symbolic checker reserves a gigabyte of address space for an idle thread, and a memory cap turns it off.
os.environ.setdefault("OXIDD_STACK_SIZE", str(2 << 20))


class Origin(NamedTuple):
    """What a specification was made from. Pickles hold this, so that errors keep their positions."""

    data: bytes | None
    name: str = "<text>"
    format: str = "json"
    formulas: tuple[str, ...] | None = None
    information: str | None = None
    parameters: tuple[tuple[str, Parameter], ...] = ()


def _rebuild(*fields: Any) -> Spec:
    origin = Origin(*fields)
    if origin.data is None:
        handle = _native.Spec.empty()
    else:
        handle = _native.Spec.read(origin.data, origin.name, origin.format, origin.formulas is None)
    handle = handle.with_parameters(origin.parameters)
    if origin.formulas is not None:
        handle = handle.with_formulas(origin.formulas)
    if origin.information is not None:
        handle = handle.with_information(origin.information)
    return Spec(handle, origin)


def plain(value: Any, what: str) -> Any:
    """The same in JSON's own types, which any process can unpickle: NumPy's and enumerations become those."""

    def convert(other: Any) -> Any:
        if isinstance(other, Mapping):
            return dict(other)
        if hasattr(other, "tolist"):
            return other.tolist()
        raise TypeError(f"a {type(other).__name__} is not a JSON value")

    try:
        return json.loads(json.dumps(value, default=convert, allow_nan=False))
    except (TypeError, ValueError) as error:
        raise InputError(f"bad {what}: {error}") from None


def _texts(formulas: str | Iterable[str]) -> tuple[str, ...]:
    if isinstance(formulas, Mapping):
        raise InputError("expected formulas, not a mapping", help="give its values, or use Spec.from_dict")
    return tuple(plain([formulas] if isinstance(formulas, str) else list(formulas), "formulas"))


def _is_parameter(value: Any) -> bool:
    if isinstance(value, list):
        return all(isinstance(name, str) for name in value) or all(map(_is_integer, value))
    return _is_integer(value)


def _is_integer(value: Any) -> bool:
    return type(value) is int and -(2**63) <= value < 2**63


def _warn(messages: list[str]) -> None:
    for message in messages:
        warnings.warn(message, stacklevel=3)


class Spec:
    """An immutable specification. A model is one with nothing left open.

    Make one with `monatl.load`, `Spec.parse`, `Spec.from_dict` or `Spec.from_formulas`.
    """

    def __init__(self, _handle: _native.Spec, _origin: Origin | None = None) -> None:
        if not isinstance(_handle, _native.Spec):
            raise TypeError("make a Spec with monatl.load, Spec.parse, Spec.from_dict or Spec.from_formulas")
        self._handle, self._known_origin = _handle, _origin

    @property
    def _origin(self) -> Origin:
        if self._known_origin is None:
            self._known_origin = Origin(self.render("json").encode(), "<model>")
        return self._known_origin

    @staticmethod
    def parse(text: str, format: str = "toml") -> Spec:
        """Reads `toml`, `json`, `atl` or `ispl`."""
        return _rebuild(text.encode(errors="surrogatepass"), "<text>", format)

    @staticmethod
    def from_dict(document: Mapping[str, Any]) -> Spec:
        """Builds one from the keys of the file format. Positions in errors refer to its indented JSON."""
        return _rebuild(json.dumps(plain(document, "specification"), indent=1).encode(), "<dict>")

    @staticmethod
    def from_formulas(formulas: str | Iterable[str]) -> Spec:
        """Formulas with no declarations, for `monatl.sat`."""
        return _rebuild(None).with_formulas(formulas)

    def with_formulas(self, formulas: str | Iterable[str]) -> Spec:
        """The same with these as its requirements, named by position from "1"."""
        texts = _texts(formulas)
        return Spec(self._handle.with_formulas(texts), self._origin._replace(formulas=texts))

    def with_information(self, information: Information) -> Spec:
        """The same under another information setting."""
        handle = self._handle.with_information(information)
        return Spec(handle, self._origin._replace(information=handle.information()))

    def with_parameters(self, parameters: Mapping[str, Parameter] | None = None, /, **more: Parameter) -> Spec:
        """The same with other values for some of its `[params]` or `[unknown]`: integers, or lists."""
        settings = plain({**(parameters or {}), **more}, "parameters")
        for name, value in settings.items():
            if not _is_parameter(value):
                raise InputError(f"the parameter `{name}` must be an integer, or a list of names or of integers")
        merged = tuple(sorted((dict(self._origin.parameters) | settings).items()))
        return Spec(self._handle.with_parameters(merged), self._origin._replace(parameters=merged))

    def flatten(self) -> Spec:
        """The same in format 1, with families spelled out and a state for each value of the variables."""
        return Spec(self._handle.flatten())

    def with_sizes(self, states: Sizes | None = None, actions: Sizes | None = None) -> Spec:
        """The same with other counts: one for every agent that gives a count and not names, or one by agent."""
        document = self.to_dict()
        for key, sizes in (("states", states), ("actions", actions)):
            if sizes is None:
                continue
            counted = [name for name, agent in document.get("agents", {}).items() if isinstance(agent.get(key), int)]
            wanted = sizes if isinstance(sizes, Mapping) else dict.fromkeys(counted, sizes)
            if not wanted:
                raise InputError(f"no agent gives its {key} as a count")
            for name, size in wanted.items():
                if name not in counted:
                    raise InputError(f"no agent `{name}` gives its {key} as a count")
                document["agents"][name][key] = size
        return Spec.from_dict(document)

    @property
    def information(self) -> str:
        """`perfect`, `imperfect` or `subjective`."""
        return self._handle.information()

    @property
    def parameters(self) -> dict[str, Parameter]:
        """Each entry of `[params]`, with the value in force."""
        return dict(self._handle.parameters())

    @property
    def sizes(self) -> dict[str, int]:
        """Each agent's number of `states`; empty for the languages that have none."""
        return dict(self._handle.sizes())

    def to_dict(self) -> dict[str, Any]:
        """A copy in the keys of the file format."""
        return dict(json.loads(self.render("json")))

    def render(self, format: str = "toml", *, agent: str | None = None, unreachable: bool = False) -> str:
        """As `toml` or `json`; a model also as `ispl`, `dot`, `svg`, `tex` or `html`. Warns of what is left out.

        A picture may show one `agent` alone, and the states that are `unreachable` too.
        """
        text, messages = self._handle.render(format, (agent, unreachable))
        _warn(messages)
        return text

    def save(self, path: Path, *, agent: str | None = None, unreachable: bool = False) -> None:
        """Writes the format that the extension names, as `render` does. The file is replaced whole or not at all."""
        _warn(self._handle.save(path, (agent, unreachable)))

    def _repr_svg_(self) -> str | None:
        try:
            return self.render("svg")
        except Error:
            return None  # Not a model: a notebook then shows the text.

    def __str__(self) -> str:
        return self._handle.text()

    __repr__ = __str__

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Spec) and self._handle == other._handle

    def __hash__(self) -> int:
        return hash(tuple(self._handle.sizes()))

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, tuple(self._origin)


def load(path: Path, format: str | None = None, *, formulas: Iterable[str] | None = None) -> Spec:
    """Reads a file, by default in the format that its extension names.

    `formulas` replace its requirements, which then need not be readable.
    """
    with open(path, "rb") as file:
        data = file.read(_MOST_BYTES)
    name = os.fsencode(path).decode(errors="replace")
    texts = None if formulas is None else _texts(formulas)
    return _rebuild(data, name, format or _native.format_of(path), texts)


def as_spec(spec: Spec | Path) -> Spec:
    return spec if isinstance(spec, Spec) else load(os.fspath(spec))
