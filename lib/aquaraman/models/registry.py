"""The methods. The commands, `auto`, the comparison and the figures all read this one table."""

from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from aquaraman.errors import InputError

if TYPE_CHECKING:
    from aquaraman.models.base import Method

NEVER = float("inf")
"""A handicap that no error overcomes."""


class Handicap(NamedTuple):
    """Factors on a member's error when `auto` chooses, for each design of the standards."""

    mixtures: float
    single_ions: float
    one_mixture: float
    few_standards: float


class Entry(NamedTuple):
    """One method.

    Attributes:
        estimator: its class, as a path below `aquaraman.models`, so that it loads only when used.
        colour, marker: in figures.
        handicap: makes it a member of `auto`.
        public: whether a user can ask for it by name.
    """

    estimator: str
    colour: str
    marker: str
    handicap: Handicap | None = None
    public: bool = True


# Single ions cannot show what mixing does to a band, which only `joint` models. `peak` is blind to
# overlap, and is the luckiest of hundreds of pipelines. In dilutions of one mixture, `pls` may
# measure one analyte by another's band.
REGISTRY = {
    "plain": Entry("pls.plain.PlainPLS", "#CC79A7", "+", public=False),
    "paper": Entry("peak.Paper", "#999999", "s"),
    "peak": Entry("peak.Peak", "#E69F00", "^", Handicap(1.2, 2.5, 2.5, NEVER)),
    "ratio": Entry("ratio.estimator.Ratio", "#332288", "P"),
    "pls": Entry("pls.PLS", "#882255", "v", Handicap(1.0, 2.0, NEVER, NEVER)),
    "kernel": Entry("kernel.Kernel", "#009E73", "x", Handicap(1.1, NEVER, NEVER, NEVER), False),
    "joint": Entry("joint.estimator.Joint", "#56B4E9", "D", Handicap(1.0, 1.0, 1.0, 1.0)),
    "auto": Entry("auto.Auto", "#000000", "o"),
}
TRANSFER = "transfer.estimator.Transfer"
"""What stands in for `auto` in a study with `transfer_from`."""
METHODS = tuple(name for name, entry in REGISTRY.items() if entry.public)
_HANDICAPS = {name: entry.handicap for name, entry in REGISTRY.items() if entry.handicap}
MEMBERS = dict(sorted(_HANDICAPS.items(), key=lambda pair: pair[1]))
"""The members of `auto` with their handicaps, in the order in which they win a tie."""


def public(name: str) -> str:
    """A method's name, once it is known to be one that a user can ask for."""
    if name not in METHODS:
        raise InputError(f"the method must be one of {', '.join(sorted(METHODS))}, not {name!r}")
    return name


def method_class(name: str) -> "type[Method[Any]]":
    """The estimator behind a name in the registry, or `TRANSFER`."""
    module, attribute = (name if name == TRANSFER else REGISTRY[name].estimator).rsplit(".", 1)
    return getattr(import_module(f"aquaraman.models.{module}"), attribute)
