"""Passive control devices, as further masses and links of a chain."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from drpdee_cli.assembly.draw import Draw
from drpdee_cli.case.devices import BaseIsolator, Device, TunedMassDamper, ViscousDamper
from drpdee_cli.compute.arrays import Array
from drpdee_cli.models import links
from drpdee_cli.models.chain import Chain
from drpdee_cli.models.parameters import stacked

Reference = Callable[[], tuple[Array, Array]]
"""Gives the total mass and the first circular frequency that a device's ratios refer to."""


def moving_devices(devices: Mapping[str, Device], storeys: int) -> dict[str, tuple[int, int]]:
    """For each device that has a mass: the mass that carries it, and its own number in the chain."""
    ends: dict[str, tuple[int, int]] = {}
    for name, device in sorted(devices.items()):
        if not isinstance(device, ViscousDamper):
            carrier = links.GROUND if isinstance(device, BaseIsolator) else (device.dof or storeys) - 1
            ends[name] = carrier, storeys + len(ends)
    return ends


def attach_devices(chain: Chain, devices: Draw, reference: Reference, shaken: bool, step: float) -> Chain:
    """The chain with its devices. Their masses feel the load only if the base is `shaken`."""
    for name, (carrier, place) in moving_devices(devices.section, chain.storeys).items():
        draw = devices.within(name)
        if isinstance(draw.section, TunedMassDamper):
            mass, link = _mass_damper(draw, carrier, place, *reference())
        else:
            mass, link = _isolator(
                draw, place, reference()[0] + Draw(draw.section, draw.key, draw.variables).one("mass")
            )
            chain = replace(chain, base=place)
        x, v = (stacked([*rows, 0.0 if carrier == links.GROUND else rows[carrier]]) for rows in chain.start)
        chain = replace(chain, mass=stacked([*chain.mass, mass]), links=(*chain.links, link), start=(x, v))
        chain = replace(chain, force=[*chain.force, 0], gain=stacked([*chain.gain, -1.0 if shaken else 0.0]))
    for name, device in sorted(devices.section.items()):
        if isinstance(device, ViscousDamper):
            chain = replace(chain, links=(*chain.links, *_viscous_dampers(devices.within(name), chain, step)))
    return chain


def _mass_damper(draw: Draw, carrier: int, place: int, total: Array, first: Array) -> tuple[Array, links.Link]:
    device = draw.section
    mass = draw.one("mass-ratio") * total if device.mass is None else draw.one("mass")
    if device.stiffness is not None:
        frequency = np.sqrt(draw.one("stiffness") / mass)
    else:
        frequency = draw.one("frequency-ratio") * first if device.frequency is None else draw.one("frequency")
    return mass, links.spring(carrier, place, mass * frequency**2, _dashpot(draw, mass, frequency))


def _isolator(draw: Draw, place: int, carried: Array) -> tuple[Array, links.Link]:
    hardening = draw.one("hardening", 1.0)
    if draw.section.period is None:
        stiffness = draw.one("stiffness")
    else:
        stiffness = carried * (2 * np.pi / draw.one("period")) ** 2 / hardening
    dashpot = _dashpot(draw, carried, np.sqrt(hardening * stiffness / carried))
    if draw.section.yield_ is None:
        return draw.one("mass"), links.spring(links.GROUND, place, stiffness, dashpot)
    return draw.one("mass"), links.bearing(place, stiffness, dashpot, hardening, draw.one("yield"))


def _dashpot(draw: Draw, mass: Array, frequency: Array) -> Array:
    return draw.one("damping", 0.0) + 2 * draw.one("damping-ratio", 0.0) * mass * frequency


def _viscous_dampers(draw: Draw, chain: Chain, step: float) -> Iterator[links.Link]:
    storeys = [number - 1 for number in draw.section.storeys or range(1, chain.storeys + 1)]
    for i, coefficient in zip(storeys, draw.each("coefficient", len(storeys)), strict=True):
        below = chain.below(i)
        mobility = 1 / chain.mass[i] + (0.0 if below == links.GROUND else 1 / chain.mass[below])
        # With such a dashpot in every storey, the stiffest mode is half-way to the scheme's limit of stability.
        yield replace(links.damper(below, i, coefficient, draw.one("exponent"), 0.5 / (mobility * step)), in_shear=True)
