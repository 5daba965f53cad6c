import copy
import dataclasses
import pickle

import pytest

from rdviz.commands.cell import SweepCell
from rdviz.run.scenario import checked, problem_for
from rdviz.settings import OPTIONS, Contest, Display, Role, Settings
from rdviz.settings.kinds import Integer
from solver.checks import BadArgument


def test_each_field_of_the_settings_has_its_description():
    assert [field.name for field in dataclasses.fields(Settings)] == [option.name for option in OPTIONS.values()]
    assert Settings().values() == {name: option.default for name, option in OPTIONS.items()}
    assert (OPTIONS["h_t"].label, OPTIONS["h_t"].softbounds) == ("Time step", (1e-4, 1))


@pytest.mark.parametrize("build", [Settings, Settings.of, Settings().changed])
def test_every_way_to_build_settings_reads_text_and_checks_it(build):
    assert build(h_t="0.25", n="6.4e1", auto="yes").values("h_t", "n", "auto") == {"h_t": 0.25, "n": 64, "auto": True}
    with pytest.raises(BadArgument, match="n_t must be a whole number from 1 to 100"):
        build(n_t=0)


@pytest.mark.parametrize(("kind", "name", "value"), [(Settings, "n", 64), (Display, "dark", True)])
def test_settings_are_immutable_values(kind, name, value):
    first = kind()
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(first, name, value)
    second = first.changed(**{name: value})
    assert first == kind() != second and second.differences(first) == {name: value}
    assert len({second, kind(**{name: value}), pickle.loads(pickle.dumps(second)), copy.deepcopy(second)}) == 1


@pytest.mark.parametrize(
    ("values", "name"),
    [
        ({"h_t": "0"}, "h_t"),
        ({"tol": "nan"}, "tol"),
        ({"t_end": "inf"}, "t_end"),
        ({"n": 64.5}, "n"),
        ({"auto": "perhaps"}, "auto"),
        ({"start": ["imex"]}, "start"),
        ({"sigma": "1\n" * 1000}, "sigma"),
        ({"n": 1024, "n_t": 9}, "n_t"),
        ({"boundary": "dirichlet"}, "boundary"),
        *(({"preset": "custom", name: "2 +"}, name) for name in ("potential", "sigma", "u0", "a", "b")),
    ],
)
def test_an_error_names_its_setting_as_data(values, name):
    with pytest.raises(BadArgument) as caught:
        checked(Settings.of(**values))
    assert caught.value.name == name


@pytest.mark.parametrize("size", [1e-30, 25e-9, 7.7e8, 1e12, 1e30])
def test_sizes_in_any_units_are_accepted(size):
    values = dict.fromkeys(("eps0", "h_t", "t_end", "tol", "length", "wall_value", "tau_u", "tau_p", "eps"), size)
    assert Settings.of(**values).values(*values) == values
    assert Contest(duration=size).duration == size


def test_only_a_setting_that_has_an_effect_redefines_the_problem():
    for a, redefines in (("eps0^2", True), ("0.01", False)):
        before = Settings.of(preset="custom", n=16, a=a)
        after = before.changed(eps0=0.3)
        assert after.alters(Role.PROBLEM, before) == redefines == (problem_for(after) is not problem_for(before))
        assert not after.restarts(before)


def test_a_later_setting_enters_a_cell_key_only_away_from_its_default(monkeypatch):
    values = Settings.of().values()
    monkeypatch.setitem(OPTIONS, "later", Integer(1, "Later", "Added after format 1.", bounds=(1, 5)))
    plain, idle, active = (SweepCell(values | more, None, "").key for more in ({}, {"later": 1}, {"later": 2}))
    assert plain == idle == "cell-54bb1a227ecb6756" != active


SIX_FIELDS = "".join(f"{name}_t = -{name}; {name}(0) = 1\n" for name in "abcuvw") + "x in [0, 1], y in [0, 1]"


def test_error_control_sets_the_other_step_settings_aside():
    settings = Settings.of(n=1024, n_t=100, adaptive=True, order=2, rtol=1e-3)
    assert not any(map(settings.uses, ("h_t", "n_t", "adaptive", "order")))
    assert not Settings.of(rtol=1e-3, method="imex").controlled


def test_parameters_have_one_spelling_and_reach_the_problem():
    settings = Settings.of(preset="gray-scott", n=16, parameters=" k = 6.20e-2, F=1.0")
    assert settings.parameters == "F=1,k=0.062" and problem_for(settings).parameters["k"] == 0.062
    later = settings.with_parameters({"F": settings.parsed_system.parameters["F"], "k": "0.05"})
    assert later.parameters == "k=0.05" and later.alters(Role.PROBLEM, settings) and not later.restarts(settings)
    assert later.changed(preset="heat").parameters == ""


def test_a_pattern_s_suggestions_come_and_go_with_it():
    flow = Settings.of(potential="u^4")
    pattern = flow.with_preset("heat")
    assert pattern.auto and pattern.controlled and pattern.with_preset(flow.preset) == flow


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"n": 1025}, "n must be a whole number from 16 to 1024"),
        ({"preset": "gray-scott", "n": 1025}, "only a line"),
        ({"preset": "system", "system": SIX_FIELDS, "n": 592}, "n must be at most 591"),
        ({"preset": "gray-scott", "n": 1024, "rtol": 0, "n_t": 5}, "n_t must be at most 4"),
        ({"preset": "heat", "parameters": "F=1"}, "cannot set 'F'.*this system has D"),
        *(({"parameters": text}, "as in F=0.03") for text in ("F", "F=nan", "F=1,F=2", "F=0,5", "=1")),
    ],
)
def test_limits_count_fields_and_parameters_are_checked(values, message):
    with pytest.raises(BadArgument, match=message):
        checked(Settings.of(**values))
    assert Settings.of(preset="heat", n=16384).n == 16384
