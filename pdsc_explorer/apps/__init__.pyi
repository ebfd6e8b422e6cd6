from .hosting import configure as configure
from .knobs import Knobs as Knobs
from .knobs import choice as choice
from .knobs import slider as slider
from .knobs import text_box as text_box
from .links import explorer_link as explorer_link
from .notebook import live_ring as live_ring
from .standalone.export import export_page as export_page
