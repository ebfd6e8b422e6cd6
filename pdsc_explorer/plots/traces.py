"""Numbers against slow time."""

from collections.abc import Sequence

import numpy as np
from bokeh.models import ColumnDataSource
from numpy.typing import ArrayLike

from pdsc_explorer.plots.axes import NORMALIZED, Axes
from pdsc_explorer.plots.theme import SIGNAL, Ceiling, frame, panel_figure, round_up


class TracePanel:
    """One or more curves against slow time, on axes that move in steps as the run goes on."""

    def __init__(
        self,
        title: str,
        colours: Sequence[str] = (SIGNAL,),
        *,
        from_zero: bool = True,
        **options: object,
    ) -> None:
        self.figure = panel_figure(title, name=title, **options)
        self._sources = [ColumnDataSource({"x": [], "y": []}) for _ in colours]
        for source, colour in zip(self._sources, colours, strict=True):
            self.figure.line("x", "y", source=source, color=colour, line_width=1.5)
        self._from_zero = from_zero
        self._ceiling = Ceiling()

    def show(
        self,
        times: ArrayLike,
        values: ArrayLike,
        label: str,
        axes: Axes = NORMALIZED,
        *,
        least: float = 0.0,
    ) -> None:
        """Draw `values`, of shape (times,) or (times, curves), one curve for each colour.

        An axis from zero reaches at least `least`, which keeps a dark ring's noise flat.
        """
        slow = axes.slow(times)
        curves = np.reshape(values, (len(slow), np.size(values) // max(len(slow), 1))).T
        for index, source in enumerate(self._sources):
            drawn = index < len(curves)
            source.data = {"x": slow, "y": curves[index]} if drawn else {"x": [], "y": []}
        self.figure.xaxis.axis_label, self.figure.yaxis.axis_label = axes.slow_label, label
        if not curves.size:
            return
        stride = round_up(max(np.ptp(slow), float(axes.slow(10.0))) / 4)
        frame(self.figure.x_range, slow[0], (slow[-1] // stride + 1) * stride, axes.slow_label)
        # A brief spike may leave the frame, so that it does not flatten the rest.
        usual = max(np.quantile(curves, 0.95), curves[:, -1].max())
        top = max(float(min(curves.max(), 1.5 * usual or np.inf)), least)
        low, high = 0.0, self._ceiling.fit(top or 1)
        if not self._from_zero:
            stride = round_up(max(np.ptp(curves), 0.02 * np.abs(curves).max(), 1e-9) / 4)
            low, high = curves.min() // stride * stride, (curves.max() // stride + 1) * stride
        frame(self.figure.y_range, low, high, label)
