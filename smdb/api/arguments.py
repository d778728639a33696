"""Arguments are checked against a method's annotations, so that a wrong one gets a clear error at the call."""

import difflib
import functools
import inspect
import math
import os
from collections import abc
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, Union, Unpack, cast, get_args, get_origin, get_type_hints

import numpy as np

from smdb.core.errors import ArgumentTypeError

Function = TypeVar("Function", bound=Callable[..., Any])
_LISTS = (abc.Sequence, abc.Collection, abc.Iterable, list)
_WORDS: dict[Any, str] = {
    int: "a whole number",
    float: "a number",
    str: "text",
    bool: "True or False",
    os.PathLike: "a path",
}
_PARAMETER = inspect.Parameter


class _MismatchError(Exception):
    pass


def checking(method: Function) -> Function:
    """The method with its arguments checked. `**filters: Unpack[SomeDict]` shows as named keywords."""
    signature = _spelled_out(inspect.signature(method))

    @functools.wraps(method)
    def checked_method(*arguments: Any, **keywords: Any) -> Any:
        try:
            bound = signature.bind(*arguments, **keywords)
        except TypeError as error:
            raise ArgumentTypeError(f"{method.__name__}: {_unknown_keyword(signature, keywords) or error}") from None
        for name, value in bound.arguments.items():
            parameter = signature.parameters[name]
            if parameter.kind not in (_PARAMETER.VAR_POSITIONAL, _PARAMETER.VAR_KEYWORD):
                bound.arguments[name] = converted(name, value, parameter.annotation)
        return method(*bound.args, **bound.kwargs)

    checked_method.__signature__ = signature  # type: ignore[attr-defined]
    return cast(Function, checked_method)


def _spelled_out(signature: inspect.Signature) -> inspect.Signature:
    *named, last = signature.parameters.values()
    if get_origin(last.annotation) is not Unpack:
        return signature
    keywords = [
        _PARAMETER(name, _PARAMETER.KEYWORD_ONLY, default=False if kind is bool else None, annotation=kind)
        for name, kind in get_type_hints(get_args(last.annotation)[0]).items()
    ]
    return signature.replace(parameters=named + keywords)


def _unknown_keyword(signature: inspect.Signature, keywords: dict[str, Any]) -> str | None:
    known = [name for name in signature.parameters if name != "self"]
    takes_any = any(one.kind is _PARAMETER.VAR_KEYWORD for one in signature.parameters.values())
    if takes_any or not (unknown := [name for name in keywords if name not in known]):
        return None
    close = difflib.get_close_matches(unknown[0], known, n=1, cutoff=0.7)
    return f"{unknown[0]} is an unknown keyword; " + (
        f"did you mean {close[0]}?" if close else f"there are {', '.join(known) or 'none'}"
    )


def converted(name: str, value: Any, kind: Any) -> Any:
    """As the plain Python value that the annotation asks for.

    >>> converted("periods", np.array([1.0, 2]), abc.Sequence[float]), converted("start", 1995, str | None)
    ([1.0, 2.0], '1995')
    """
    if isinstance(value, abc.Iterator) and any(get_origin(one) in _LISTS for one in _members(kind)):
        value = list(value)  # it is looked at twice
    for loosely in (False, True):
        with suppress(_MismatchError):
            return _as(value, kind, loosely)
    if any(
        isinstance(one, float) and math.isnan(one) for one in (value if isinstance(value, list | tuple) else [value])
    ):
        raise ArgumentTypeError(f"smdb needs a number for {name}, and not NaN")
    shown = " ".join(repr(value).split())
    raise ArgumentTypeError(f"{name} is {shown if len(shown) < 60 else f'a {type(value).__name__}'}; {_wanted(kind)}")


def _members(kind: Any) -> tuple[Any, ...]:
    return get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)


def _as(value: Any, kind: Any, loosely: bool) -> Any:
    origin, parts = get_origin(kind) or kind, get_args(kind)
    value = value.item() if isinstance(value, np.generic) and not isinstance(value, np.datetime64) else value
    if origin in (Union, UnionType):
        for member in parts:
            with suppress(_MismatchError):
                return _as(value, member, loosely)
    elif origin is Literal:
        if isinstance(value, str | int) and value in parts:
            return parts[parts.index(value)]
    elif origin in (*_LISTS, tuple):
        return _as_list(value, origin, parts, loosely)
    elif origin in (bool, int, float, str):
        return _as_scalar(value, origin, loosely)
    elif origin in (abc.Mapping, dict):
        if isinstance(value, abc.Mapping):
            return value
    elif origin not in (NoneType, os.PathLike, abc.Callable) or isinstance(value, origin):
        return value  # an object of another kind is left for the method to judge
    raise _MismatchError


def _as_list(value: Any, origin: Any, parts: tuple[Any, ...], loosely: bool) -> Any:
    if isinstance(value, abc.Iterable) and not isinstance(value, str | bytes | abc.Mapping):
        items = list(value)
    elif loosely and value is not None:
        items = [value]
    else:
        raise _MismatchError
    kinds = parts if origin is tuple and parts and parts[-1] is not ... else [(*parts, Any)[0]] * len(items)
    if len(kinds) != len(items):
        raise _MismatchError
    found = [_as(item, kind, loosely) for item, kind in zip(items, kinds, strict=True)]
    return tuple(found) if origin is tuple or isinstance(value, tuple) else found


def _as_scalar(value: Any, kind: type, loosely: bool) -> Any:
    fits = isinstance(value, (int, float) if kind is float else kind) and isinstance(value, bool) == (kind is bool)
    if not fits and loosely and not isinstance(value, bool):
        with suppress(ValueError, OverflowError):
            value = _loosely(value, kind)
            fits = value is not None
    if not fits or (isinstance(value, float) and math.isnan(value)) or (kind is int and abs(value) >= 2**63):
        raise _MismatchError
    return value


def _loosely(value: Any, kind: type) -> Any:
    """What people write for it: "7" or 7.0 for an id, a date or a year for text, 0 and 1 for a switch."""
    if kind is bool:
        return bool(value) if value is None or (isinstance(value, int) and value in (0, 1)) else None
    if kind is not str:
        return kind(value) if isinstance(value, str) or (isinstance(value, float) and value.is_integer()) else None
    if getattr(value, "tzinfo", None):
        value = value.astimezone(UTC).replace(tzinfo=None)
    if hasattr(value, "isoformat"):
        return value.isoformat()
    return str(value) if isinstance(value, int | np.datetime64 | os.PathLike) else None


def _wanted(kind: Any) -> str:
    members = [one for one in _members(kind) if one is not NoneType]
    if all(get_origin(one) is Literal for one in members):
        return f"choose from {', '.join(str(word) for one in members for word in get_args(one))}"
    return f"it must be {_described(kind)}"


def _described(kind: Any) -> str:
    origin, parts = get_origin(kind) or kind, get_args(kind)
    if origin in (Union, UnionType):
        return " or ".join(dict.fromkeys(_described(one) for one in parts if one is not NoneType))
    if origin is Literal:
        return " or ".join(map(repr, parts))
    if origin is tuple and parts and parts[-1] is not ...:
        return f"{len(parts)} values, each {_described(parts[0])}"
    if origin in (*_LISTS, tuple):
        return f"a list, each item {_described(parts[0])}" if parts else "a list"
    return _WORDS.get(origin) or ("a dict" if origin in (abc.Mapping, dict) else "a function")
