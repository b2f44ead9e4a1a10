"""A fitted decoder with all that is needed to use it, and its file."""

from dataclasses import dataclass, field
from pathlib import Path
from statistics import NormalDist
from typing import Any

from rtbci.arrays import Floats
from rtbci.decoding.alignment import ChannelReference
from rtbci.decoding.erp.route import ErpRoute
from rtbci.decoding.linked.route import LinkedRoute
from rtbci.decoding.migrations import MIGRATIONS
from rtbci.decoding.names import IMAGERY, NO_DECODER
from rtbci.errors import RtbciError
from rtbci.files.archive import read_archive, write_archive
from rtbci.imagery.route import ImageryRoute
from rtbci.ongoing.map import OngoingMap
from rtbci.signal.epochs import DEFAULT_EPOCH, EpochSpec

FORMAT = "rtbci-model"


@dataclass(frozen=True)
class Mixture:
    """The log likelihood ratio of a flash: `erp` x its score + `linked` x its score + `offset`."""

    erp: float
    linked: float
    offset: float


@dataclass(frozen=True)
class Learnt:
    """What spelling has added to a model: the number of `targets` that it learnt from, and how
    much later than at calibration the responses come."""

    targets: float = 0.0
    delay_s: float = 0.0


@dataclass(frozen=True, eq=False)
class Untaught:
    """The `erp` decoder as it is without fMRI, beside a `fused` one whose own was taught by it."""

    route: ErpRoute
    mixture: Mixture


@dataclass(frozen=True, eq=False)
class Model:
    """What calibration learnt about one person.

    `decoder` is "erp", "linked", "fused" or "imagery", or "none" if it only predicts ongoing fMRI.
    `channels` and `rate_hz` are those of the calibration, `held_out` has its cross-validated
    figures ("auc" of the decoder, "map" of the ongoing map), `settings` says how it was made, and
    `simulated` whether any of its data were. The other fields are internal.
    """

    decoder: str
    channels: tuple[str, ...]
    rate_hz: float
    held_out: dict[str, Any]
    settings: dict[str, Any]
    simulated: bool
    spec: EpochSpec
    erp: ErpRoute | None
    linked: LinkedRoute | None
    mixture: Mixture
    learnt: Learnt = field(default_factory=Learnt)
    ongoing: OngoingMap | None = None
    untaught: Untaught | None = None
    imagery: ImageryRoute | None = None

    def __post_init__(self) -> None:
        erp, linked, size = self.erp, self.linked, len(self.channels)
        erp_fits = erp is None or len(erp.whitening) == size
        has_parts = {NO_DECODER: self.ongoing, IMAGERY: self.imagery}.get(
            self.decoder, erp or linked
        )
        if not (has_parts and erp_fits and (linked is None or linked.rows.max() < size)):
            raise ValueError("its arrays do not match its channels")

    @property
    def reference(self) -> ChannelReference:
        """Its channels as they were at calibration."""
        routes = self.erp, self.linked and self.linked.encoder
        return next(route for route in routes if route).reference

    @property
    def separation(self) -> float:
        """The mean score of targets less that of the others, which is also a score's variance."""
        return 2 * NormalDist().inv_cdf(min(max(self.held_out["auc"], 0.505), 0.999)) ** 2

    @property
    def scales_uv(self) -> Floats:
        """How large each channel's EEG was: its robust deviation in the epochs of `spec`."""
        return self.reference.conditioner.scales_uv


def without_flashes(
    *,
    ongoing: OngoingMap | None,
    imagery: ImageryRoute | None = None,
    rate_hz: float,
    held_out: dict[str, Any],
    settings: dict[str, Any],
    simulated: bool,
) -> Model:
    """A model that holds an ongoing map, the imagery decoder, or both."""
    return Model(
        decoder=IMAGERY if imagery else NO_DECODER,
        channels=next(part.channels for part in (imagery, ongoing) if part),
        rate_hz=rate_hz,
        held_out=held_out,
        settings=settings,
        simulated=simulated,
        spec=DEFAULT_EPOCH,
        erp=None,
        linked=None,
        mixture=Mixture(0.0, 0.0, 0.0),
        ongoing=ongoing,
        imagery=imagery,
    )


def check_spells(model: Model) -> None:
    """Refuse a model that has no decoder of flashes."""
    if model.decoder == IMAGERY:
        raise RtbciError(
            "This model reads imagined movement, and not flashes. To spell by it, see "
            "`rtbci imagine --person NAME`."
        )
    if model.decoder == NO_DECODER:
        raise RtbciError(
            "This model has no decoder: it was calibrated without flashes, and only predicts fMRI "
            "with `rtbci predict`. To spell, calibrate on a copy-spelling run, or give no model."
        )


def ongoing_map(model: Model) -> OngoingMap:
    """The model's ongoing map, which it must have."""
    if model.ongoing is None:
        raise RtbciError(
            "This model has no ongoing map, so it cannot predict fMRI without flashes. Calibrate "
            "on a study with simultaneous EEG and fMRI; a model of rtbci 0.1 must be made again."
        )
    return model.ongoing


def save_model(model: Model, path: Path | str) -> None:
    """Write a model atomically. Only an earlier model is ever replaced."""
    if not isinstance(model, Model):
        raise RtbciError("There is no model to save. A session has none until it has learnt one.")
    check_replaceable(Path(path))
    write_archive(Path(path), model, FORMAT, len(MIGRATIONS) + 1)


def load_model(path: Path | str) -> Model:
    """Read a model file. Nothing in it is executed."""
    return read_archive(Path(path), Model, FORMAT, MIGRATIONS)


def check_replaceable(path: Path) -> None:
    """Refuse a place that holds something other than a model, such as a recording."""
    if path.is_dir():
        raise RtbciError(f"{path} is a folder. Give the model a file name.")
    if path.exists() and path.stat().st_size:
        with path.open("rb") as existing:
            if f"{FORMAT}.json".encode() not in existing.read(100):
                raise RtbciError(f"{path} exists and is not a model. Choose another name.")
