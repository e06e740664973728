"""A leaf with colours as JSON."""

from typing import Any

from certlb.certificate.contents import ColourLeaf
from certlb.formats.files.strict_json import array, fields, integer


def decode_colour_leaf(data: Any) -> ColourLeaf:
    colours = array(fields(data, "a leaf", ("colours",))["colours"], "colours")
    return ColourLeaf(tuple(tuple(integer(v, "a vertex") for v in array(colour, "a colour")) for colour in colours))
