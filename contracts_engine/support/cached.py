"""A cached property for objects that are made by the thousand each second."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic, TypeVar

T = TypeVar("T")


class Caching:
    """A base that gives a class with slots somewhere to keep its cached properties."""


class cached_property(Generic[T]):
    """As that of `functools`, which until Python 3.12 takes a lock for each first reading."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self.compute = compute
        self.name = compute.__name__
        self.__doc__ = compute.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        value = self.compute(instance)
        instance.__dict__[self.name] = value
        return value

    if TYPE_CHECKING:  # an instance that knows the value already may set it

        def __set__(self, instance: object, value: T) -> None: ...
