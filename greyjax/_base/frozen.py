"""The base of models and tuners: immutable, hashable pytrees, whose numbers are leaves."""

import copy
import inspect
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import Field, dataclass, field, fields, is_dataclass
from functools import cache, partial
from typing import Any, ClassVar, NamedTuple, Self, TypeVar, dataclass_transform

import jax
import numpy as np

from greyjax._base.checks import is_traced

_Frozen = TypeVar("_Frozen", bound="Frozen")


@dataclass_transform(frozen_default=True, kw_only_default=True, field_specifiers=(field,))
class Frozen:
    """A base class that makes every subclass a frozen, keyword-only dataclass and a pytree.

    Its children are its leaf fields and those that hold another `Frozen`. The rest is structure.
    """

    __dataclass_fields__: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        # A dataclass would pass over a new default that has no annotation, and keep the inherited one.
        inherited = {entry.name: entry.type for entry in fields(cls)} if is_dataclass(cls) else {}
        changed = {
            name: inherited[name]
            for name, value in vars(cls).items()
            if name in inherited and not hasattr(value, "__get__")
        }
        if changed:
            cls.__annotations__ = changed | inspect.get_annotations(cls)
        dataclass(frozen=True, kw_only=True, repr=False)(cls)
        jax.tree_util.register_pytree_with_keys(cls, _flatten, partial(_unflatten, cls))

    def __repr__(self) -> str:
        changed = [entry for entry in fields(self) if _differs(getattr(self, entry.name), entry.default)]
        arguments = [
            f"{entry.name}=" * bool(entry.kw_only) + repr(getattr(self, entry.name))
            for entry in sorted(changed, key=lambda entry: bool(entry.kw_only))
        ]
        return f"{type(self).__name__}({', '.join(arguments)})"

    @classmethod
    def _is_leaf(cls, entry: Field[Any]) -> bool:
        return "leaf" in entry.metadata

    def _set(self, name: str, value: object) -> None:
        """Store the normal form of an argument, from `__post_init__`."""
        object.__setattr__(self, name, value)

    def _with(self, **changes: object) -> Self:
        """Return a copy with some fields changed, and nothing checked again."""
        changed = copy.copy(self)
        for name, value in changes.items():
            changed._set(name, value)
        return changed


@dataclass(frozen=True)
class Structure:
    """The part of a `Frozen` that is not its leaves. Equal structures share a compiled program."""

    children: tuple[str, ...]
    static: tuple[tuple[str, Any], ...]
    labels: tuple[tuple[str, Any], ...] = field(default=(), compare=False)
    whole: Any = None
    """The object itself, if its fields do not tell all about it."""


class _Roles(NamedTuple):
    names: tuple[str, ...]
    leaves: frozenset[str]
    labels: frozenset[str]
    all_compared: bool


def field_declarations(cls: type) -> list[Field[Any]]:
    """Return every declaration of a field in `cls` and its bases, the bases' first."""
    bases = [base for base in reversed(cls.__mro__) if "__dataclass_fields__" in vars(base)]
    return [entry for base in bases for entry in fields(base)]


@cache
def _roles(cls: Any) -> _Roles:
    # A field keeps its role in a subclass that only changes its default.
    entries = field_declarations(cls)
    return _Roles(
        tuple(entry.name for entry in fields(cls)),
        frozenset(entry.name for entry in entries if cls._is_leaf(entry)),
        frozenset(entry.name for entry in entries if "label" in entry.metadata),
        all(entry.compare for entry in fields(cls)),
    )


def _flatten(thing: Any) -> tuple[list[tuple[Any, Any]], Structure]:
    roles = _roles(type(thing))  # type: ignore[arg-type]
    if not roles.all_compared or vars(thing).keys() - roles.names:
        # What a user's class worked out from its numbers would go stale if they could change under it.
        return [], Structure((), (), whole=thing)
    children: dict[str, Any] = {}
    static: dict[str, Any] = {}
    labels: dict[str, Any] = {}
    for name in roles.names:
        value = getattr(thing, name)
        is_child = name in roles.leaves or isinstance(value, Frozen)
        (children if is_child else labels if name in roles.labels else static)[name] = value
    keyed = [(jax.tree_util.GetAttrKey(name), value) for name, value in children.items()]
    return keyed, Structure(tuple(children), tuple(static.items()), tuple(labels.items()))


def _unflatten(cls: Any, structure: Structure, children: Iterable[Any]) -> Any:
    if structure.whole is not None:
        return structure.whole
    thing, children = object.__new__(cls), list(children)
    # One trace serves every label, so none may stick to it.
    traced = any(map(is_traced, jax.tree.leaves(children)))
    labels = [(name, None if traced else value) for name, value in structure.labels]
    for name, value in (*zip(structure.children, children, strict=True), *structure.static, *labels):
        object.__setattr__(thing, name, value)
    return thing


def leaf(default: Any) -> Any:
    """Declare a field whose value is data to a compiled program, so that changing it compiles nothing."""
    return field(default=default, metadata={"leaf": True})


def label(default: Any) -> Any:
    """Declare a field that no computation reads. It is no part of the structure."""
    return field(default=default, metadata={"label": True})


def is_ours(thing: object) -> bool:
    """Return whether a class or a function was written in greyjax, and not by a user."""
    return (getattr(thing, "__module__", None) or "").startswith("greyjax.")


@contextmanager
def explain_errors(method: Any, result: str) -> Iterator[None]:
    """Add a note to an error in a user's `method`, which says that it must return `result`."""
    try:
        yield
    except (TypeError, ValueError, AttributeError) as error:
        if not is_ours(method):
            error.add_note(f"{getattr(method, '__qualname__', method)} must return {result}.")
        raise


@jax.tree_util.register_static
@dataclass(frozen=True)
class Static:
    """A wrapper that keeps an object out of the leaves, so that a user's code sees plain Python fields."""

    value: Any


def holds_arrays(thing: Any) -> bool:
    """Return whether any leaf is an array or a tracer. Such a thing cannot be `Static`."""
    return any(hasattr(part, "shape") for part in jax.tree.leaves(thing))


def with_python_numbers(thing: _Frozen) -> _Frozen:
    """Return `thing` with Python numbers in place of any arrays that JAX has left in it."""
    arrays = [part for part in jax.tree.leaves(thing) if hasattr(part, "shape")]
    if any(array.ndim for array in arrays):
        name = type(thing).__name__
        raise ValueError(f"This is a stack of {name} objects, for jax.vmap. Give them one at a time.")
    return jax.tree.map(lambda part: np.asarray(part).item(), thing) if arrays else thing


def _differs(value: Any, default: Any) -> bool:
    return holds_arrays(value) or value != default
