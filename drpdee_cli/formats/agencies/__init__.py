"""Records in the fixed layouts of strong-motion agencies. A file's content decides which, not its name."""

from contextlib import closing
from itertools import chain, islice
from pathlib import Path

from drpdee_cli.formats.agencies import cosmos, csmip, geonet, knet, smc
from drpdee_cli.formats.agencies.cards import Cards
from drpdee_cli.formats.channels import Channel
from drpdee_cli.formats.text import read_blocks

# The longest heading, CSMIP's, has 46 lines; a copy with a blank line after each has twice that.
_HEADING_LINES = 120
# COSMOS comes before CSMIP, as its files may quote the heading of the file that they were converted from.
_LAYOUTS = (
    ("K-NET", knet.is_knet, knet.read_knet),
    ("COSMOS", cosmos.is_cosmos, cosmos.read_cosmos),
    ("SMC", smc.is_smc, smc.read_smc),
    ("GeoNet", geonet.is_geonet, geonet.read_geonet),
    ("CSMIP", csmip.is_csmip, csmip.read_csmip),
)


def read_agency_file(path: Path) -> list[Channel] | None:
    """The file's channels of acceleration, or None if it is in none of the layouts."""
    with closing(read_blocks(path, padded_lines=smc.TEXT_LINES)) as blocks:
        lines = chain.from_iterable(blocks)
        start = list(islice(lines, _HEADING_LINES))
        for layout, recognises, read_channel in _LAYOUTS:
            if recognises("".join(start).lower()):
                cards, channels = Cards(path, layout, chain(start, lines)), []
                while cards.line:
                    channels.append(read_channel(cards))
                if accelerations := [channel for channel in channels if channel]:
                    return accelerations
                raise cards.not_an_acceleration("only velocities or displacements")
    return None
