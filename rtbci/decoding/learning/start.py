"""What a run starts from: a model, another person's linkage, or nothing."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from rtbci.decoding.linked.first_latent import to_log_ratio
from rtbci.decoding.linked.lending import lent
from rtbci.decoding.linked.route import LinkedRoute
from rtbci.decoding.model import Learnt, Mixture, Model, check_spells
from rtbci.decoding.names import FUSED, LINKED, choose_decoder, reads_linkage
from rtbci.errors import RtbciError, RtbciWarning
from rtbci.signal.channels import pick_channels
from rtbci.signal.epochs import DEFAULT_EPOCH, EpochSpec

_SUBJECT = re.compile(r"sub-[A-Za-z0-9]+")  # earlier releases did not count the people
_BORROWED_AUC = 0.7  # what a frozen linkage was seen to give on somebody else


@dataclass(frozen=True)
class Start:
    """The arguments of a `Session` that say what it decodes with. Those that clash are refused."""

    model: Model | None = None
    linkage: Model | None = None
    decoder: str | None = None
    adapt: bool = True

    def __post_init__(self) -> None:
        if self.model and self.linkage:
            raise RtbciError("Give a model or a linkage to start from, and not both.")
        if given := self.model or self.linkage:
            check_spells(given)
        if self.linkage:
            _lendable(self.linkage)
        if self.model:
            _with_decoder(self.model, self.decoder)
        else:
            choose_decoder(self.decoder, self.linkage is not None)

    @property
    def name(self) -> str:
        """The decoder. Frozen, a linkage alone has only its own route."""
        if self.model:
            return self.decoder or self.model.decoder
        return choose_decoder(self.decoder, self.linkage is not None) if self.adapt else LINKED

    @property
    def is_pooled(self) -> bool:
        """Whether the model is an EEG decoder of several people, and so nobody's own."""
        if self.model is None or self.model.linked:
            return False
        labels = (_SUBJECT.search(str(name)) for name in self.model.settings.get("recordings", ()))
        return max(len({one[0] for one in labels if one}), self.model.settings.get("people", 1)) > 1

    @property
    def route(self) -> LinkedRoute | None:
        """The linkage whose latent scores come with each flash, if any do."""
        source = self.model or self.linkage
        return source.linked if source and reads_linkage(self.name) else None

    @property
    def spec(self) -> EpochSpec:
        """How each flash's EEG is cut."""
        source = self.model or self.linkage
        return source.spec if source else DEFAULT_EPOCH

    def first_model(self, channels: Sequence[str], rate_hz: float) -> Model | None:
        """What scores the first flash from a source with these channels."""
        if self.model and self.is_pooled and self.adapt:
            warnings.warn(
                "The model is pooled from several people, so it serves only as a start. The "
                "decoder learns from this person's selections, and its first are slow.",
                RtbciWarning,
                stacklevel=2,
            )
            rows = pick_channels(self.model.channels, channels, "the EEG")
            return replace(self.model, channels=tuple(channels[row] for row in rows))
        if self.model:
            return _with_decoder(self.model, self.decoder)
        if not self.adapt and (self.linkage is None or not reads_linkage(self.decoder or LINKED)):
            raise RtbciError("There is no model to freeze. Give one, or let the decoder adapt.")
        return self.linkage and _borrowed(self.linkage, channels, rate_hz)


def _with_decoder(model: Model, asked: str | None) -> Model:
    """The model, or one of the two routes of a `fused` one."""
    if asked is None or choose_decoder(asked, model.linked is not None) == model.decoder:
        return model
    if model.decoder != FUSED or (linked := model.linked) is None:
        raise RtbciError(
            f"The model holds the {model.decoder} decoder and not {asked}. Leave the decoder out, "
            "or calibrate again."
        )
    untaught = model.untaught
    # Before format 3, only the route that fMRI had taught was kept. It scores as `fused` does.
    is_taught = not reads_linkage(asked) and untaught is None and "noticed" in model.held_out
    held_out = _figures_of(model.held_out, FUSED if is_taught else asked)
    model = replace(model, decoder=asked, held_out=held_out, untaught=None)
    if not reads_linkage(asked):
        if untaught is None:
            return replace(model, linked=None, mixture=Mixture(1.0, 0.0, 0.0))
        learnt = replace(model.learnt, targets=0.0)
        return replace(
            model, erp=untaught.route, linked=None, mixture=untaught.mixture, learnt=learnt
        )
    # The first latent score has unit variance, and carries nearly all that tells targets apart.
    weight = to_log_ratio(model.separation)[0] / max(float(linked.readout[0]), 1e-9)
    erp = model.erp if model.learnt.targets else None
    return replace(model, erp=erp, mixture=Mixture(0.0, weight, 0.0))


def _figures_of(held_out: dict[str, Any], decoder: str) -> dict[str, Any]:
    """With this decoder's AUC as the model's own, also on the targets that were noticed."""
    figures = held_out | {"auc": held_out.get("decoders", {}).get(decoder, held_out["auc"])}
    if "noticed" in held_out:
        figures["noticed"] = _figures_of(held_out["noticed"], decoder)
    return figures


def _lendable(linkage: Model) -> LinkedRoute:
    if linkage.linked is None:
        raise RtbciError(
            "The model given as the linkage holds none: its decoder is erp. Give one that was "
            "calibrated with fMRI."
        )
    if linkage.linked.target_response() is None:
        raise RtbciError(
            "The linkage's fMRI showed no response to targets, so it has nothing to lend. Leave it "
            "out, and start from nothing."
        )
    return linkage.linked


def _borrowed(linkage: Model, channels: Sequence[str], rate_hz: float) -> Model:
    """Another person's linkage as a model for these channels, before anything is learnt."""
    route = lent(_lendable(linkage), channels)
    model = replace(
        linkage,
        decoder=LINKED,
        channels=route.channels,
        rate_hz=rate_hz,
        held_out={"auc": _BORROWED_AUC, "estimated": True},
        erp=None,
        linked=route,
        learnt=Learnt(),
        ongoing=None,
        untaught=None,
    )
    return replace(model, mixture=Mixture(0.0, *to_log_ratio(model.separation)))
