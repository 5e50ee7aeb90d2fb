"""The sentences and tables about a result, by name."""

from collections.abc import Callable, Iterator, Mapping

from zaqlms.errors import suggest


class Texts(Mapping[str, str]):
    """Markdown that is written when it is asked for. A text that does not apply is empty."""

    def __init__(self, **writers: Callable[[], str]) -> None:
        self._writers = writers

    def __getitem__(self, name: str) -> str:
        if name not in self._writers:
            raise KeyError(f"there is no text {name!r}. {suggest(name, self)}")
        return self._writers[name]()

    def __iter__(self) -> Iterator[str]:
        return iter(self._writers)

    def __len__(self) -> int:
        return len(self._writers)

    def __repr__(self) -> str:
        return f"<texts: {', '.join(self)}>"
