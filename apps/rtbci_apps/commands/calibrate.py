"""`rtbci calibrate`: recordings in, a model file out."""

import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from rtbci.decoding.names import IMAGERY, DecoderName
from rtbci.errors import RtbciError
from rtbci_apps import study_options as options
from rtbci_apps.console import JsonFlag, print_json, print_table, progress_bars, say

if TYPE_CHECKING:
    from rtbci.decoding.model import Model
    from rtbci_calibration.inputs import Reading
    from rtbci_calibration.parts import Parts

_REGIONS_SHOWN = 8


def _linkage_option(text: str) -> typer.models.OptionInfo:
    return typer.Option(help=text, rich_help_panel=options.LINKAGE)


def calibrate(
    inputs: options.Inputs,
    output: Annotated[Path, typer.Option("--output", "-o", help="The model file to write.")],
    decoder: Annotated[
        Literal[DecoderName, "imagery"] | None,
        typer.Option(help="By default fused if there is a linkage, else erp."),
    ] = None,
    channels: Annotated[str | None, typer.Option(help="Only these, separated by commas.")] = None,
    settings: options.Settings = None,
    report: Annotated[Path | None, typer.Option(help="Write an HTML report here.")] = None,
    subject: options.Subjects = None,
    task: options.Task = None,
    mask: options.Mask = None,
    atlas: options.Atlas = None,
    linkage: Annotated[
        Path | None,
        _linkage_option("Borrow this model's linkage. Own fMRI refines its ongoing map."),
    ] = None,
    from_fusion: Annotated[
        Path | None, _linkage_option("Use the channels and regions that this `fuse` result shares.")
    ] = None,
    surrogates: options.Surrogates = 10_000,
    sparse: Annotated[bool, _linkage_option("Keep only the significant voxels or regions.")] = True,
    rce: Annotated[
        bool, _linkage_option("Let the fMRI's SVM eliminate clusters of voxels.")
    ] = False,
    tucker: Annotated[
        Literal["sequential", "hooi", "cp", "odeco"],
        _linkage_option("How the tensors are compressed."),
    ] = "sequential",
    informed: Annotated[bool, _linkage_option("Tell the deconvolution when flashes came.")] = True,
    scheduler: options.Scheduler = None,
    as_json: JsonFlag = False,
) -> None:
    """Fit a model to copy-spelling recordings, or to any study with EEG and fMRI."""
    from rtbci.decoding.model import check_replaceable, load_model, save_model
    from rtbci_calibration.calibration import Recipe
    from rtbci_calibration.decoders.linked.settings import LinkedSettings
    from rtbci_calibration.inputs import Reading, gather
    from rtbci_calibration.parallel import cluster
    from rtbci_calibration.parts import calibrate_parts

    check_replaceable(output)
    options.check_page(report)
    lender = load_model(linkage) if linkage else None
    names = [name.strip() for name in channels.split(",")] if channels else None
    if decoder == IMAGERY:
        _calibrate_imagery(
            inputs, output, Reading(settings, subject, task), names, lender, report, as_json
        )
        return
    fusion = None
    if from_fusion:
        from rtbci_calibration.fusion.findings.linkage_selection import read_result

        fusion = read_result(from_fusion)
    reading = Reading(settings, subject, task, mask, atlas, every_scan=True)
    if fusion and fusion.choice.space and not mask and not atlas:
        reading = Reading(settings, subject, task, fusion.space, every_scan=True)
    checkpoint = output.with_name(f"{output.name}.checkpoint")
    linked = LinkedSettings(surrogates, sparse, rce, tucker, informed, checkpoint)
    with cluster(scheduler), progress_bars() as progress:
        study = gather(inputs, reading, progress)
        parts = calibrate_parts(study, Recipe(decoder, lender, names, linked, fusion), progress)
    save_model(parts.model, output)
    shutil.rmtree(checkpoint, ignore_errors=True)
    _show(parts, as_json)
    held = [f"the {parts.model.decoder} decoder"] * bool(parts.decoder)
    held += ["the ongoing map"] * bool(parts.model.ongoing)
    say(f"Wrote {' and '.join(held)} to {output}.")
    if report:
        from rtbci_apps.reports.calibration import write_calibration_report
        from rtbci_calibration.fusion.findings.result_folder import FACTORS

        with progress_bars() as progress:
            given: dict[str, object] = {
                "settings": settings,
                "task": task,
                "mask": mask,
                "atlas": atlas,
            }
            given |= {"borrowed from": linkage, "fusion": from_fusion and from_fusion / FACTORS}
            write_calibration_report(report, parts, progress, options.stated(given))
        say(f"Wrote the report to {report}.")


def _calibrate_imagery(
    inputs: list[Path],
    output: Path,
    reading: "Reading",
    channels: list[str] | None,
    lender: "Model | None",
    report: Path | None,
    as_json: bool,
) -> None:
    from rtbci.decoding.model import save_model
    from rtbci_apps.imagery.files import show_calibration
    from rtbci_calibration.imagery.runs import calibrate_imagery

    if report:
        raise RtbciError("The imagery decoder has no report. Leave --report out, or use --json.")
    with progress_bars() as progress:
        model = calibrate_imagery(inputs, reading, channels, lender, progress)
    save_model(model, output)
    show_calibration(model, as_json)
    say(f"Wrote the imagery decoder to {output}.")


def _show(parts: "Parts", as_json: bool) -> None:
    model = parts.model
    title = "Held out, simulated data" if model.simulated else "Held out"
    result: dict[str, object] = dict.fromkeys(("decoder", "auc", "decoders", "flashes", "targets"))
    result |= {**model.held_out, "simulated": model.simulated}
    if parts.decoder:
        result["decoder"] = model.decoder
        rows = model.held_out["decoders"].items()
        print_table(title, ["Decoder", "Single-flash AUC"], rows, aside=as_json)
    if parts.map:
        result["map"] = model.held_out["map"] | {"regions": (regions := parts.map.regions())}
        best = sorted(regions, key=lambda region: -region["r"])[:_REGIONS_SHOWN]
        columns = {"name": "Best predicted", "r": "r", "ridge_r": "Ridge's r", "p_value": "p"}
        table = [[region[key] for key in columns] for region in best]
        print_table(title, list(columns.values()), table, aside=as_json)
    for sentence in parts.verdicts():
        say(sentence)
    if as_json:
        print_json(result)
