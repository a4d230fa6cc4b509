"""Names each configuration by just the settings that tell it from the others, as in "binary, uniform"."""

import json
from collections.abc import Container, Iterable
from typing import Any

from harness.config.built_in_names import PLUGIN_MARK
from harness.study.columns import LEADING_SETTINGS, PERMANENT_SETTINGS
from harness.study.display_names import AS_IN_CONFIGS, NOT_RECOUNTED_SUFFIX, PLUGIN_SUFFIX, DisplayNames, value_text
from harness.study.settings import SETTINGS, default_of
from solvers.ga.parts import OPTIONS

Settings = dict[str, Any]  # the recorded settings of one configuration

_NAMED_BY_VALUE_ALONE = ("encoding", "crossover", "repair")  # a label says "uniform", and not "uniform crossover"
# A label mentions these usual values only if it would otherwise be empty. It then uses the templates below.
_USUAL_VALUES = (("mutation", 0), ("sort_genes", True))
_USUAL_VALUE_TEMPLATES = {"mutation": "no {}", "sort_genes": "{}"}
_EFFORT_KEYS = [key for key, declaration in SETTINGS.items() if declaration.is_effort]


def solver_name(settings: Settings) -> str:
    """Return the name of a configuration's solver, with a suffix if it is external or a built-in's namesake."""
    name = _name_with_plugin_suffix(settings, "solver")
    is_external = settings.get("recounted") is False
    return name + NOT_RECOUNTED_SUFFIX if is_external else name


def _name_with_plugin_suffix(settings: Settings, group: str) -> str:
    """Return the solver or operator of a config group, with a suffix if it is a plug-in with a built-in's name."""
    return settings[group] + PLUGIN_SUFFIX if group + PLUGIN_MARK in settings else settings[group]


def setting_of(settings: Settings, key: str) -> Any:
    """Return a setting's value as a table shows it, or None if the setting does not apply.

    This fills in the defaults that a GA does not record, adds the suffixes of names, and gives "unlimited" for a GA
    without a limit on generations.
    """
    if key == "solver":
        return solver_name(settings)
    if key + PLUGIN_MARK in settings:
        return _name_with_plugin_suffix(settings, key)
    if key not in settings:
        return default_of(settings, key)
    if key == "generations" and settings[key] is None:
        return "unlimited"
    return settings[key]


def may_not_apply(key: str) -> bool:
    """Return whether this setting exists only for some encodings, operators or plug-ins.

    Its absence then need not be shown, since the choice of encoding or operator says as much.
    """
    is_option = "." in key
    return is_option or (key in SETTINGS and SETTINGS[key].only_for_encoding is not None)


class Labels:
    """The labels of some configurations. A label names only the settings that vary among those of the same solver."""

    def __init__(self, configurations: Iterable[Settings], names: DisplayNames = AS_IN_CONFIGS) -> None:
        self._names = names
        self._by_solver: dict[str, list[Settings]] = {}
        recorded_keys: set[str] = set()
        for settings in configurations:
            self._by_solver.setdefault(solver_name(settings), []).append(settings)
            recorded_keys.update(settings)

        shown_keys = {key for key in recorded_keys if not is_marker(key)}
        key_order = dict.fromkeys([*LEADING_SETTINGS, *PERMANENT_SETTINGS, *sorted(shown_keys)])
        self._ordered_keys = [key for key in key_order if key in shown_keys]
        self._varying_by_solver = {
            solver: [key for key in self._ordered_keys if _varies(key, group)]
            for solver, group in self._by_solver.items()
        }

    @property
    def varying(self) -> list[str]:
        """The keys of the settings that tell the configurations apart, and so need a column in a table."""
        varying_keys = {key for keys in self._varying_by_solver.values() for key in keys}
        if len(self._by_solver) > 1:
            varying_keys.add("solver")
        return [key for key in self._ordered_keys if key in varying_keys]

    def varying_in(self, solver: str) -> list[str]:
        """Return the keys of the settings that vary among the configurations of one solver, named by `solver_name`."""
        return self._varying_by_solver[solver]

    def label_of(self, settings: Settings) -> str:
        """Return the label that a report prints for a configuration: the user's name, its role, or a composed one."""
        if self._names.configurations:
            user_name = self._names.configurations.get(self.as_in_configs(settings))
            if user_name:
                return user_name
        return self._role_of(settings) or self._compose_label(settings, self._names, self._printed_keys(settings))

    def _role_of(self, settings: Settings) -> str:
        """Return the role that stands in for a configuration's settings in its label, as "tuned" does, or else ""."""
        return self._names.roles.get(json.dumps(settings, sort_keys=True), "") if self._names.roles else ""

    def roles_sentence(self, configurations: Iterable[Settings]) -> str:
        """Return the sentence that gives the settings behind the roles of these configurations, or "" without roles."""
        clauses = []
        for settings in filter(self._role_of, configurations):
            keys = self.varying
            if "solver" in keys:  # what each solver's configurations share is in `effort_sentence`
                keys = ["solver", *self._varying_by_solver[solver_name(settings)]]
            values = {key: setting_of(settings, key) for key in keys}
            phrases = [
                f"{self._names.title(key)} = {self._names.value(key, value)}"
                for key, value in values.items()
                if value is not None
            ]
            clauses.append(f"“{self.label_of(settings)}” has {', '.join(phrases) or 'none of these settings'}")
        return f"Here {'; '.join(clauses)}." if clauses else ""

    def _printed_keys(self, settings: Settings) -> list[str]:
        """Return the keys of a printed label. It names the default storage only if it would otherwise be empty."""
        keys = self._varying_by_solver[solver_name(settings)]
        other_keys = [key for key in keys if key != "storage"]
        if "storage" not in settings and _describe_settings(settings, other_keys, self._names):
            return other_keys
        return keys

    def as_in_configs(self, settings: Settings) -> str:
        """Return a configuration's label with every value spelt as in configs. CSV files use this label."""
        return self._compose_label(settings, AS_IN_CONFIGS, self._varying_by_solver[solver_name(settings)])

    def effort_sentence(self, non_binding: Container[tuple[str, str]] = (), stated: Container[str] = ()) -> str:
        """Return a sentence that names each solver with its effort, as in "Solver: GA (population 20, generations 10)."

        Every other setting follows where it is not at its default. The sentence leaves out the settings that vary,
        which have a column, and those whose keys are `stated` elsewhere. `non_binding` holds the pairs of solver and
        key of the limits that ended no run. Such a limit is left out at its default, and is otherwise marked.
        """
        phrases_by_solver = {}
        for solver, group in self._by_solver.items():
            skipped_keys = {"solver", *self._varying_by_solver[solver]}
            keys = [key for key in self._shared_keys() if key not in skipped_keys and key not in stated]
            phrases = [_shared_phrase(key, group, (solver, key) in non_binding, self._names) for key in keys]
            phrases_by_solver[self._names.value("solver", solver)] = [phrase for phrase in phrases if phrase]
        return _solvers_sentence(phrases_by_solver) if phrases_by_solver else ""

    def _shared_keys(self) -> list[str]:
        """Return the recorded keys in a sentence's order: the effort, the others as declared, and the seed last."""
        positions = {key: place for place, key in enumerate(SETTINGS)} | {"base_seed": len(SETTINGS)}
        others = sorted(self._ordered_keys, key=lambda key: (positions.get(key.partition(".")[0], 0), key))
        return list(dict.fromkeys([*_EFFORT_KEYS, *others]))

    def _compose_label(self, settings: Settings, names: DisplayNames, keys: list[str]) -> str:
        """List these settings of a configuration. The solver is named if there are several, or if nothing varies."""
        solver = solver_name(settings)
        description = _describe_settings(settings, keys, names)
        if not description:
            usual_keys = [key for key in keys if key in _USUAL_VALUE_TEMPLATES and key in settings]
            description = ", ".join(_USUAL_VALUE_TEMPLATES[key].format(names.title(key)) for key in usual_keys)

        printed_solver = names.value("solver", solver)
        if not description:
            return printed_solver
        if len(self._by_solver) == 1:
            return description
        return f"{printed_solver}: {description}"


def is_marker(key: str) -> bool:
    """Return whether a key of the recorded settings only marks a plug-in or external results, and is never printed."""
    return key == "recounted" or key.endswith(PLUGIN_MARK)


def _varies(key: str, configurations: list[Settings]) -> bool:
    """Return whether a setting has more than one value among the configurations that it applies to."""
    values = {repr(setting_of(settings, key)) for settings in configurations}
    if may_not_apply(key):
        values.discard(repr(None))
    return len(values) > 1


def _describe_settings(settings: Settings, keys: Iterable[str], names: DisplayNames) -> str:
    """Join the phrases for these settings of a configuration with commas. The result may be empty."""
    phrases = [_phrase(key, setting_of(settings, key), names) for key in keys]
    return ", ".join(phrase for phrase in phrases if phrase)


def _solvers_sentence(phrases_by_solver: dict[str, list[str]]) -> str:
    """Name each solver with the phrases for its settings. What several solvers all share is said once, at the end.

    Return "" if there are several solvers and no phrase, since their labels then say it all.
    """
    all_phrases = list(phrases_by_solver.values())
    has_several = len(all_phrases) > 1
    if has_several and not any(all_phrases):
        return ""
    common = (
        [phrase for phrase in all_phrases[0] if all(phrase in others for others in all_phrases)] if has_several else []
    )
    descriptions = []
    for solver, phrases in phrases_by_solver.items():
        details = ", ".join(phrase for phrase in phrases if phrase not in common)
        descriptions.append(f"{solver} ({details})" if details else solver)
    if common:
        descriptions.append(f"each with {', '.join(common)}")
    return f"{'Solvers' if has_several else 'Solver'}: {'; '.join(descriptions)}."


def _shared_phrase(key: str, configurations: list[Settings], is_non_binding: bool, names: DisplayNames) -> str:
    """Return the words for a setting that one solver's configurations share, or "" if it goes without saying."""
    settings = next((settings for settings in configurations if key in settings), configurations[0])
    phrase = _phrase(key, setting_of(settings, key), names)
    if not phrase or key not in settings:
        return ""
    is_external = settings.get("recounted") is False
    if key in _EFFORT_KEYS and (is_external or not is_non_binding):
        return phrase
    if _is_at_default(settings, key):
        return ""
    if is_non_binding:
        return f"{phrase} that no run reached"
    needs_title = key in _NAMED_BY_VALUE_ALONE and settings[key] != "none"
    return f"{phrase} {names.title(key)}" if needs_title else phrase


def _is_at_default(settings: Settings, key: str) -> bool:
    """Return whether a recorded setting has its declared default. A plug-in and its options never have."""
    if key == "base_seed":
        return not settings[key]
    group = key.partition(".")[0]
    declaration = SETTINGS.get(key) or OPTIONS.get(key)
    if declaration is None or group + PLUGIN_MARK in settings:
        return False
    return bool(settings[key] == declaration.default)


def _phrase(key: str, value: Any, names: DisplayNames) -> str:
    """Return the words for one setting in a label, such as "population 20", or "" if the value goes without saying."""
    if value is None or (key, value) in _USUAL_VALUES:
        return ""
    text = names.value(key, value)
    is_renamed = text != value_text(value)
    title = names.titles.get(key) or names.title(key).split(".")[-1]

    if key == "sort_genes":
        return f"{title} {text}" if key in names.titles or is_renamed else "unsorted genes"
    if key in _NAMED_BY_VALUE_ALONE:
        return f"no {title}" if text == "none" else text
    declaration = SETTINGS.get(key)
    if declaration and declaration.kind is str and isinstance(value, str):
        return f"no {title}" if text == "none" else f"{text} {title}"
    if declaration and declaration.unit and not is_renamed:
        return f"{title} {text} {declaration.unit}"
    return f"{title} {text}"
