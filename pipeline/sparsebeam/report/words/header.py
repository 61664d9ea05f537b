"""The lines that head a figure or a table: its scenario, and the trials behind its numbers."""

from collections.abc import Sequence

from sparsebeam.report.statistics.analysis import Analysis
from sparsebeam.report.statistics.means import MEANS
from sparsebeam.report.statistics.multirun import coordinate, is_within
from sparsebeam.report.words.key_words import setting_words
from sparsebeam.report.words.paths import without_absolute_paths
from sparsebeam.scenes.arrival_settings import JammerSettings
from sparsebeam.scenes.description import error_phrases
from sparsebeam.scenes.error_settings import ErrorSettings
from sparsebeam.scenes.scenario import SweepScenario
from sparsebeam.wording import counted

Facts = dict[str, str]
"""A phrase for each config key, such as "8 jammers", or "" if there is nothing to say of it."""

_MOST_LISTED = 4
_SIZE_KEYS = ("scenario.array.slots", "scenario.array.circle", "scenario.array.positions")


def scenario_line(analyses: Sequence[Analysis], against: str | None = None) -> str:
    """Return a sentence on the settings that all the runs share, except the key `against`."""
    return facts_sentence(shared_facts(analyses, against))


def statistics_line(analyses: Sequence[Analysis]) -> str:
    """Return a table's sentence on its number of trials, its kind of mean and its intervals."""
    sizes = " or ".join(dict.fromkeys(map(sample_size, analyses)))
    return f"{sizes}; {MEANS[analyses[0].mean]}{averaging_words(analyses)}; ± 95% interval."


def sample_size(analysis: Analysis) -> str:
    """Return a phrase such as "200 trials at each of 11 DOAs"."""
    trials, doas = len(analysis.store.manifest.trials), analysis.store.doas
    where = f"each of {len(doas)} DOAs" if len(doas) > 1 else f"DOA {doas[0]:g}°"
    return f"{counted(trials, 'trial')} at {where}"


def averaging_words(analyses: Sequence[Analysis]) -> str:
    """Return the words to add if a mean is over several DOAs, and else ""."""
    return ", DOAs averaged" if any(len(each.store.doas) > 1 for each in analyses) else ""


def shared_facts(analyses: Sequence[Analysis], against: str | None = None) -> Facts:
    """Return the facts that hold for all the runs, except those of the key `against`."""
    facts = common_facts(list(map(_facts, analyses)))
    return {key: facts[key] for key in facts if not (against and is_within(key, against))}


def common_facts(each: Sequence[Facts]) -> Facts:
    """Return the facts that have the same phrase, and not an empty one, in all of these."""
    return {
        key: phrase
        for key, phrase in each[0].items()
        if phrase and all(other.get(key) == phrase for other in each)
    }


def facts_sentence(facts: Facts) -> str:
    """Join facts into a sentence, in which P and N become one phrase, as in "8 of 16 slots"."""
    facts, size = facts.copy(), next((key for key in _SIZE_KEYS if key in facts), None)
    if size and "scenario.select" in facts:
        facts["scenario.select"] = f"{facts['scenario.select'].split()[0]} of {facts.pop(size)}"
    return f"{', '.join(facts.values())}." if facts else ""


def _facts(analysis: Analysis) -> Facts:
    """Return a run's facts, in the order in which a header states them."""
    setup, store = analysis.setup, analysis.store
    scenario, estimate = setup.scenario, setup.estimate
    facts = _array_facts(scenario) | _source_facts(scenario) | _jammer_facts(scenario.jammers)
    facts["snapshots"] = f"{setup.snapshots:,} snapshots" if setup.snapshots else ""
    facts |= {f"estimate.{name}": words for name, words in estimate.phrases().items()}
    for name, size in scenario.errors:
        alone = ErrorSettings.model_construct(**{name: size})
        facts[f"scenario.errors.{name}"] = "".join(error_phrases(alone))
    facts["scenario.use"] = f"scene {scenario.use}" if scenario.use else ""
    for name, value in without_absolute_paths(scenario.parameters).items():
        facts[f"scenario.parameters.{name}"] = f"{name} = {value}"[:40]
    facts["draws"] = "training draws" if setup.draws == "training" else ""
    for key in store.manifest.point:
        if not facts.get(key):
            facts[key] = setting_words(key, coordinate(store, key), analysis)
    return facts


def _array_facts(scenario: SweepScenario) -> Facts:
    array = scenario.array
    if array.slots:
        size = {"scenario.array.slots": f"{' × '.join(map(str, array.slots))} slots"}
    elif array.circle:
        size = {"scenario.array.circle": f"{array.circle} slots on a circle"}
    else:
        size = {"scenario.array.positions": f"{array.aperture().size} listed positions"}
    rules = scenario.rules().phrases(scenario.select)
    spaced = array.spacing != 0.5 and not array.wavelength
    return {
        "scenario.select": f"{scenario.select} sensors selected",
        **size,
        "scenario.array.spacing": f"spacing {array.spacing:g} λ" if spaced else "",
        "scenario.fixed": f"{len(scenario.fixed)} prefixed" if scenario.fixed else "",
        **{f"scenario.constraints.{name}": phrase for name, phrase in rules.items()},
    }


def _source_facts(scenario: SweepScenario) -> Facts:
    count, spread = len(scenario.source_offsets), scenario.spread
    return {
        "scenario.source_offsets": f"{count} sources" if count > 1 else "",
        "scenario.snr_db": f"SNR {_numbers(scenario.snr_db)} dB",
        "scenario.spread.width": f"spread {spread.width:g}°" if spread else "",
    }


def _jammer_facts(jammers: JammerSettings) -> Facts:
    if not jammers.count:
        return {"scenario.jammers.count": "no jammers"}
    facts = {"scenario.jammers.count": counted(jammers.count, "jammer")}
    powers = list(jammers.inr_db)
    if jammers.placed:
        given = ([each.inr_db] if each.inr_db is not None else powers for each in jammers.placed)
        powers = [power for each in given for power in each]
        key, relative_to = ("at", "") if jammers.at else ("offsets", " from the DOA")
        angles = _numbers([each.doa[0] for each in jammers.placed], "°")
        facts[f"scenario.jammers.{key}"] = f"placed at {angles}{relative_to}"
    facts["scenario.jammers.inr_db"] = f"INR {_span(powers)} dB"
    facts["scenario.jammers.guard"] = f"guard {jammers.guard:g}°" if jammers.guard else ""
    return facts


def _numbers(values: Sequence[float], unit: str = "") -> str:
    """Return a few numbers as "40/70", or many as their range."""
    if len(values) > _MOST_LISTED:
        return _span(values, unit)
    return "/".join(f"{value:g}{unit}" for value in values)


def _span(values: Sequence[float], unit: str = "") -> str:
    """Return the range of some numbers as "10 to 15", or as one number if they are all equal."""
    return " to ".join(f"{end:g}{unit}" for end in sorted({min(values), max(values)}))
