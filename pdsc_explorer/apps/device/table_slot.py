"""One uploaded table, with a field for whatever the reader asks for."""

from collections.abc import Callable

from pdsc_explorer.analysis.resonances.table import ResonanceTable
from pdsc_explorer.apps.widgets.dispatcher import Dispatcher
from pdsc_explorer.apps.widgets.file_slot import SHARED_ARGUMENTS, Argument, FileSlot
from pdsc_explorer.files.resonance_kinds import KINDS
from pdsc_explorer.files.resonances import MAX_TABLE_BYTES, read_resonances
from pdsc_explorer.files.tabular.units import HERTZ

_ARGUMENTS = SHARED_ARGUMENTS | {
    "where": Argument("Sweep"),
    "kind": Argument("Read as", choices={kind.label: name for name, kind in KINDS.items()}),
    "dint_unit": Argument("Unit of the dispersion", choices={unit: unit for unit in HERTZ}),
    "length": Argument("Ring length (mm)", 1e-3),
    "centre_frequency": Argument("Centre frequency (THz)", 1e12),
    "fsr": Argument("FSR at the centre (GHz)", 1e9),
}


class TableSlot(FileSlot):
    """A slot for a table of resonances."""

    def __init__(self, dispatcher: Dispatcher, label: str, changed: Callable[[], None]) -> None:
        super().__init__(dispatcher, label, changed, read_resonances, _ARGUMENTS, MAX_TABLE_BYTES)

    @property
    def table(self) -> ResonanceTable | None:
        """The table, once it can be read."""
        return self.result
