"""What the pages keep in the browser's address, so that a reload or Back brings it back."""

from collections.abc import Callable, Mapping
from urllib.parse import parse_qsl, urlencode

Values = Mapping[str, str]


def page_in(fragment: str) -> str | None:
    """Return the name of the page that an address asks for."""
    return dict(parse_qsl(fragment)).get("page")


class Address:
    """The part of the address after its #: `page=NAME`, and `OWNER.KEY=TEXT` for each value."""

    def __init__(self, attempt: Callable[..., bool]) -> None:
        self._attempt = attempt
        self._bound: dict[str, tuple[Callable[[], Values], Callable[[Values], None]]] = {}
        # Pages are built on their first visit, and until then their values wait here.
        self._waiting: dict[str, dict[str, str]] = {}

    def bind(self, owner: str, read: Callable[[], Values], write: Callable[[Values], None]) -> None:
        """Keep `read()` in the address after each action, and `write` what an address brings.

        `write` gets text that anyone may have typed; its ValueError is shown on the page.
        """
        self._bound[owner] = read, write
        if values := self._waiting.pop(owner, None):
            self._attempt(write, values)

    def fragment(self, page: str | None) -> str:
        """Return the text for the address."""
        values = self._waiting | {owner: read() for owner, (read, _) in self._bound.items()}
        pairs = {
            f"{owner}.{key}": text for owner, own in values.items() for key, text in own.items()
        }
        return urlencode(({"page": page} if page else {}) | pairs, safe=",:")

    def follow(self, fragment: str) -> None:
        """Hand each page its values."""
        self._waiting = {}
        for name, text in parse_qsl(fragment, keep_blank_values=True):
            owner, dot, key = name.partition(".")
            if dot:
                self._waiting.setdefault(owner, {})[key] = text
        for owner, (read, write) in self._bound.items():
            if (values := self._waiting.pop(owner, None)) and values != read():
                self._attempt(write, values)
