"""What the pages keep in the browser's address, so that a reload or Back brings it back."""

from collections.abc import Callable, Mapping
from urllib.parse import parse_qsl, urlencode

Values = Mapping[str, str]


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

    def follow(self, fragment: str) -> str | None:
        """Hand each page its values, and return the name of the page to open, if there is one."""
        pairs = dict(parse_qsl(fragment, keep_blank_values=True))
        self._waiting = {}
        for name, text in pairs.items():
            owner, dot, key = name.partition(".")
            if dot:
                self._waiting.setdefault(owner, {})[key] = text
        for owner, (read, write) in self._bound.items():
            if (values := self._waiting.pop(owner, None)) and values != read():
                self._attempt(write, values)
        return pairs.get("page")
