"""Pickles of results that go on opening when a result gains a field."""

import attrs

NOT_STORED = {"stored": False}
"""The metadata of a field that a pickle leaves out."""


class Stored:
    """A base for attrs classes with `getstate_setstate=False`. A missing field gets its default."""

    __slots__ = ()

    def __getstate__(self) -> dict[str, object]:
        fields = attrs.fields(type(self))  # type: ignore[arg-type]
        return {f.name: getattr(self, f.name) for f in fields if f.metadata != NOT_STORED}

    def __setstate__(self, state: dict[str, object]) -> None:
        fields = attrs.fields(type(self))  # type: ignore[arg-type]
        type(self).__init__(self, **{f.alias: state[f.name] for f in fields if f.name in state})
