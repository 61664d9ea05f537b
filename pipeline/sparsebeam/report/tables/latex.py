"""LaTeX tables for a two-column paper. They are plain ASCII, and need no package."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.statistics.standings import Standings, is_suite
from sparsebeam.report.tables.multirun_table import multirun_table
from sparsebeam.report.tables.ranking import column_tables, ranking_table
from sparsebeam.report.tables.suite_table import suite_table
from sparsebeam.report.tables.table import Table, TableGroup
from sparsebeam.report.words.header import scenario_line

_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
_GREEK_NAMES = """alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi pi rho
    sigma tau upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"""
_SYMBOLS = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*`"},  # or they would join what precedes
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "±": r"$\pm$",
    "×": r"$\times$",
    "−": "$-$",
    "°": r"$^\circ$",
    "µ": r"$\mu$",
    "ℓ": r"$\ell$",
    "†": r"$^\dagger$",
    "‡": r"$^\ddagger$",
    "¶": r"\P{}",
    "§": r"\S{}",
    "…": r"\dots{}",
    "–": "--",
    "—": "---",
    "’": "'",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    **{letter: f"$\\{name}$" for letter, name in zip(_GREEK, _GREEK_NAMES.split(), strict=True)},
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
# To keep a table on the page, a cell with more characters than the first number is wrapped, to the
# share of the page's width that the second gives.
_NAME_LIMIT, _VALUE_LIMIT, _METRIC_LIMIT = (30, 0.24), (16, 0.095), (22, 0.16)
_ROWS_ON_A_PAGE = 54


def write_ranking(analysis: Analysis, path: Path) -> Path:
    table, run = ranking_table(analysis, for_print=True), analysis.store.run.resolve()
    name = f"{run.parent.name}-{run.name}" if analysis.store.manifest.point else run.name
    more = column_tables(analysis, for_print=True)
    blocks = [Table("", table.headings, table.rows, []), *more]
    notes = [table.caption, *table.notes, *(note for each in more for note in each.notes)]
    return _write(TableGroup(scenario_line([analysis]), blocks, notes), name, path, aligned=False)


def write_multirun(analyses: Sequence[Analysis], key: str, path: Path) -> Path:
    """Write a multirun's table against `key`, or the suite's table, and return the path."""
    if is_suite(analyses):
        table = suite_table(Standings(analyses), for_print=True)
    else:
        table = multirun_table(analyses, key)
    return _write(table, analyses[0].store.run.resolve().parent.name, path, aligned=True)


def escaped(text: str) -> str:
    r"""Return text as ASCII LaTeX. A character that LaTeX's fonts lack becomes its code point.

    >>> print(escaped("é_μ --5 at -5° 中"))
    \'{e}\_$\mu$ -{}-5 at $-$5$^\circ$ {[}U+4E2D{]}
    """
    text = re.sub(r"(?<![\w-])-(?=\d)", "−", unicodedata.normalize("NFC", text))
    pieces = re.split("(?<=-)(?=-)", text)  # LaTeX would join two hyphens into a dash
    return "{}".join("".join(map(_character, piece)) for piece in pieces)


def _character(character: str) -> str:
    if character in _SYMBOLS or character.isascii():
        return _SYMBOLS.get(character, character)
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"


def _write(table: TableGroup, name: str, path: Path, *, aligned: bool) -> Path:
    """Write the table as a float labelled tab:NAME, continued in others if it overfills a page.

    If `aligned`, the blocks share their columns. Otherwise each is as wide as it needs to be.
    """
    pages: list[list[Table]] = [[]]
    for block in table.blocks:
        if pages[-1] and sum(map(_height, [*pages[-1], block])) > _ROWS_ON_A_PAGE:
            pages.append([])
        pages[-1].append(block)
    names = [name, *(f"{name}-{number}" for number in range(2, len(pages) + 1))]
    floats = [
        _table_environment(table._replace(blocks=blocks), page_name, aligned)
        for blocks, page_name in zip(pages, names, strict=True)
    ]
    path.write_text("\n".join(floats), "utf-8")
    return path


def _height(block: Table) -> int:
    """Estimate the number of lines that a block takes, allowing for wrapped names."""
    return 2 + sum(1 + len(row[0]) // (_NAME_LIMIT[0] + 1) for row in block.rows)


def _table_environment(table: TableGroup, name: str, aligned: bool) -> str:
    lines = [
        r"\centering\footnotesize\setlength{\tabcolsep}{4pt}\renewcommand{\arraystretch}{1.1}",
        rf"\caption{{{escaped(table.caption)}}}",
        rf"\label{{tab:{re.sub(r'[^A-Za-z0-9.]', '-', name)}}}",
    ]
    if aligned:
        lines += _tabular(table.blocks, _VALUE_LIMIT)
    else:
        for block in table.blocks:  # only the metrics' blocks have captions
            lines += _tabular([block], _METRIC_LIMIT if block.caption else _VALUE_LIMIT)
    lines.append(rf"\parbox{{0.8\textwidth}}{{\centering {escaped(' '.join(table.notes))}}}")
    return "\n".join([r"\begin{table*}", *(f"  {line}" for line in lines), r"\end{table*}", ""])


def _tabular(blocks: Sequence[Table], limit: tuple[int, float]) -> list[str]:
    columns = max(len(block.headings) for block in blocks)
    body = [r"\hline"]
    for block in blocks:
        if block.caption:
            title = rf"\rule{{0pt}}{{2.6ex}}\itshape {escaped(block.caption)}"
            kind = "l" if len(block.caption) < 120 else r"p{0.9\textwidth}"
            body.append(rf"\multicolumn{{{columns}}}{{{kind}}}{{{title}}} \\")
        headings, *rows = (_row(cells, limit) for cells in (block.headings, *block.rows))
        body += [headings, r"\hline", *rows, r"\hline"]
    begin = rf"\begin{{tabular}}{{l{'r' * (columns - 1)}}}"
    return [begin, *(f"  {line}" for line in body), r"\end{tabular}\par\smallskip"]


def _row(cells: Sequence[str], limit: tuple[int, float]) -> str:
    name, *values = cells
    texts = [_cell(name, *_NAME_LIMIT, r"\raggedright")]
    texts += [_cell(value, *limit, r"\raggedleft") for value in values]
    return " & ".join(texts) + r" \\"


def _cell(text: str, characters: int, share: float, alignment: str) -> str:
    """Return a cell, wrapped to `share` of the text's width if it is longer than `characters`."""
    if len(text) <= characters:
        return escaped(text)
    words = (re.findall(".{1,10}", word) for word in text.split())
    breakable = " ".join(r"\allowbreak{}".join(map(escaped, pieces)) for pieces in words)
    return rf"\parbox[t]{{{share}\textwidth}}{{{alignment} {breakable}\strut}}"
