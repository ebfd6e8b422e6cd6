"""A laser scan's trace as a table."""

from pdsc_explorer.dynamics.laser_scan import LASER_PER_DETUNING, LaserScan
from pdsc_explorer.files.export import write_csv
from pdsc_explorer.files.streams import Target
from pdsc_explorer.model import checks


def export_scan(scan: LaserScan, target: Target, *, note: str = "") -> None:
    """Write the trace as CSV, one sample a row, with the ring and its parameters."""
    checks.instance("scan", scan, LaserScan)
    columns = {
        "time_us": scan.times_us,
        "laser_mhz": scan.laser_mhz,
        "transmission": scan.transmission,
        "signal_mw": scan.signal_mw,
        "solitons": scan.counts,
        "theta": scan.theta,
        "detuning": scan.device.from_lab("detuning", scan.laser_mhz / LASER_PER_DETUNING),
    }
    cavity = scan.run.final_cavity
    write_csv(columns, target, cavity, scan.device.with_cavity(cavity), note)
