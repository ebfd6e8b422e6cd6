import pytest

from pdsc_explorer.apps.device.form import DeviceForm
from pdsc_explorer.apps.widgets.desk import Desk
from pdsc_explorer.model.units import ALN_RING, ILLUSTRATIVE_RING


def form_of(device):
    return DeviceForm(Desk(), device, lambda: None)


def test_entries_bring_back_the_values_and_the_ways_of_quoting_them():
    entries = form_of(ILLUSTRATIVE_RING).entries()
    del entries["length_mm"], entries["power_mw"]
    entries |= {"group_index": "2.2", "power_dbm": "20"}
    form = form_of(ALN_RING)
    form.enter(entries)
    assert form.entries() == entries
    expected = ILLUSTRATIVE_RING.replace(input_power=0.1)
    assert form.read().quoted() == pytest.approx(expected.quoted())
    assert form.read().name == expected.name


@pytest.mark.parametrize("bad", [{"colour": "1"}, {"length_mm": "long"}, {"length_mm": "nan"}])
def test_a_bad_address_is_named_and_changes_nothing(bad):
    form = form_of(ALN_RING)
    before = form.entries()
    with pytest.raises(ValueError, match=f"unusable {next(iter(bad))}"):
        form.enter({"fsr_ghz": "100"} | bad)
    assert form.entries() == before
