"""One page that needs no network and no other file."""

import base64
import io
import json
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from matplotlib.axes import Axes

from sparsebeam.report import diagnostics, summaries
from sparsebeam.report.analysis import Analysis
from sparsebeam.report.commands import replay_command
from sparsebeam.report.curves import plot_curves
from sparsebeam.report.naming import marked_label
from sparsebeam.report.quantities import available_quantities
from sparsebeam.report.statistics import MEANS, TIE_DB
from sparsebeam.report.style import styled
from sparsebeam.report.tables import Table, number, pairs_table, ranking_table
from sparsebeam.scenes.description import describe

_WORST_PER_METHOD = 3
_CURVE_NAMES = {
    "sinr": "SINR against DOA",
    "loss": "Loss against DOA",
    "weights": "SINR of own weights",
}


def write_report(analyses: Sequence[Analysis], path: Path) -> None:
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    )
    page = environment.get_template("report.html.jinja").render(
        runs=[_section(a) for a in analyses]
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(page, "utf-8")


def _section(analysis: Analysis) -> dict[str, Any]:
    store, manifest = analysis.store, analysis.store.manifest
    other_mean = next(mean for mean in MEANS if mean != analysis.mean)
    presumes = bool(manifest.scene and manifest.scene["presumes"])
    scenario = describe(analysis.setup, store.doas, presumes=presumes)
    return {
        "name": str(store.run),
        "scenario": f"{scenario} The seed is {analysis.setup.seed}.",
        "ranking": ranking_table(analysis),
        "other_ranking": ranking_table(analysis.under(other_mean)),
        "other_mean": MEANS[other_mean],
        "pairs": pairs_table(analysis),
        "figures": dict(_figures(analysis)),
        "worst": _worst_trials(analysis),
        "faults": _faults(analysis),
        "methods": [analysis.records[label] for label in analysis.labels],
        "provenance": manifest.provenance,
        "config": json.dumps(manifest.config, indent=2, ensure_ascii=False),
    }


def _figures(analysis: Analysis) -> Iterator[tuple[str, str]]:
    for quantity in available_quantities([analysis]):
        yield _CURVE_NAMES[quantity], _svg(partial(_curves, quantity=quantity), analysis)
    if analysis.reference:
        yield "Distribution of loss", _svg(diagnostics.plot_loss_distribution, analysis)
    yield "Quality against time", _svg(diagnostics.plot_quality_against_time, analysis)
    yield "How often each sensor is chosen", _svg(diagnostics.plot_sensor_use, analysis)


def _curves(ax: Axes, analysis: Analysis, quantity: Any) -> None:
    plot_curves(ax, [analysis], quantity)


def _svg(draw: Callable[[Axes, Analysis], None], analysis: Analysis) -> str:
    content = io.BytesIO()
    with styled(4.2, 3.5) as page:
        draw(page.subplots(), analysis)
        page.savefig(content, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(content.getvalue()).decode()


def _worst_trials(analysis: Analysis) -> Table:
    store, rows = analysis.store, []
    for label in analysis.labels:
        sinr_db = analysis.sinr_db(label)
        loss = (
            analysis.reference_db - sinr_db if analysis.reference else np.full_like(sinr_db, np.nan)
        )
        badness = np.where(loss > TIE_DB, loss, np.nan) if analysis.reference else -sinr_db
        for flat in np.argsort(-badness, axis=None)[:_WORST_PER_METHOD]:
            row, column = divmod(int(flat), sinr_db.shape[1])
            if not np.isnan(badness[row, column]):
                command = replay_command(
                    store.run, label, store.doas[row], store.manifest.trials[column]
                )
                name = marked_label(analysis, label)
                rows.append(
                    [name, number(loss[row, column]), number(sinr_db[row, column]), command]
                )
    caption = f"Each method's {'largest losses' if analysis.reference else 'lowest SINRs'}."
    return Table(caption, ["Method", "Loss (dB)", "SINR (dB)", "Replay"], rows, [])


def _faults(analysis: Analysis) -> Table:
    rows = [
        [
            fault["method"],
            fault["status"],
            f"{fault['count']:,}",
            fault["message"],
            replay_command(analysis.store.run, fault["method"], fault["doa"], fault["trial"]),
        ]
        for fault in summaries.faults(analysis)
    ]
    headings = ["Method", "Status", "Trials", "First message", "Replay"]
    return Table("These trials are in no mean, and in no comparison.", headings, rows, [])
