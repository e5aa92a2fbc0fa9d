"""Scenarios: named edits of the file, which override, add elements and remove them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from relc.interpreter import generate, targets
from relc.interpreter.layout import layout_of, shape_of
from relc.interpreter.model_kinds import kind_of, words_of
from relc.interpreter.modules import Defined, sites
from relc.interpreter.names import model_tiers
from relc.interpreter.scope import Scope
from relc.interpreter.world import Binding, Override, Target, World
from relc.syntax import tree
from relc.values.codes import Code
from relc.values.diagnostics import Collector, did_you_mean, error, listing
from relc.values.source import Span


def in_reach(scope: Scope) -> list[Defined]:
    """Return the scenarios of the file and of those that it uses. A nearer one hides a farther of its name."""
    found: dict[str, Defined] = {}
    for module in (one for tier in scope.module.tiers for one in tier):
        for name, declared in module.definitions.items():
            if isinstance(declared[0].statement, tree.Scenario):
                for defined in generate.definitions(module, name, scope).values():
                    found.setdefault(name, defined)
    return list(found.values())


def applied(scenario: Defined, scope: Scope, to: World) -> World:
    """Elements are added and removed first, so that the overrides can name the new ones."""
    assert isinstance(scenario.statement, tree.Scenario)
    body = scenario.statement.body
    scope = scope.of(scenario).but(world=to)
    changes = []
    for model, statements in _by_model(body, scope).items():
        binding = Binding(
            tree.Literal(scenario.span, tuple(statements)), scenario.module, scenario.variables, scenario.span
        )
        changes.append(Override(Target(shape_of(model), f"{scenario.module.name}.{scenario.name}"), binding))
    world = to.changed(changes)
    for setting, inner, reopened in _settings(body, scope.but(world=world)):
        world = world.changed([targets.edit(setting.target, setting.value, inner.but(world=world), reopened)])
    return world


def _settings(
    body: Sequence[tree.Statement], scope: Scope, model: Defined | None = None
) -> Iterator[tuple[tree.Setting, Scope, Defined | None]]:
    for site in sites(body):
        if isinstance(site.statement, tree.Setting):
            yield from ((site.statement, inner, model) for inner in generate.instances(site, scope))
        elif isinstance(site.statement, tree.Model):
            for inner in generate.instances(site, scope):
                yield from _settings(site.statement.body, inner, _reopened(site.statement, inner))


def _by_model(body: Sequence[tree.Statement], scope: Scope) -> dict[Defined, list[tree.Statement]]:
    """Sort the statements that change a layout by their model. A loop goes whole to each model that it touches."""
    sorted_by: dict[Defined, list[tree.Statement]] = {}
    found = Collector()
    for statement in body:
        touched: dict[Defined, None] = {}
        for site in sites([statement]):
            with found.attempt():
                for inner in generate.instances(site, scope):
                    if model := _model_for(site.statement, inner, sorted_by):
                        touched[model] = None
        for model in touched:
            sorted_by.setdefault(model, []).append(statement)
    found.raise_any()
    return sorted_by


def _model_for(statement: tree.Statement, scope: Scope, changed: dict[Defined, list[tree.Statement]]) -> Defined | None:
    match statement:
        case tree.Model():
            model = _reopened(statement, scope)
            return (
                model if any(not isinstance(site.statement, tree.Setting) for site in sites(statement.body)) else None
            )
        case tree.Element():
            word = statement.kind.name
            tiers = (
                [one for one in tier if word in words_of(kind_of(one.statement))]
                for tier in model_tiers(scope.module, scope)
            )
            return _only(next(filter(None, tiers), []), f"no model here can take `{word}`", statement.kind.span)
        case tree.Remove():
            name = generate.full_name(statement.name, scope)
            models = [model for tier in model_tiers(scope.module, scope) for model in tier]
            having = [model for model in models if any(layout_of(model, scope).named(name))]
            near = did_you_mean(name, (one for model in models for one in layout_of(model, scope).names()))
            return _only(having, f"there is no element `{name}` to remove", statement.name.span, near)
    return None


def _only(models: list[Defined], if_none: str, span: Span, remedy: str = "") -> Defined:
    if not models:
        raise error(Code.BAD_OVERRIDE, if_none, span, help=remedy)
    if models[1:]:
        first = models[0]
        remedy = f"reopen one by its block, like `{kind_of(first.statement).name} {first.name} {{ ... }}`"
        raise error(
            Code.AMBIGUOUS_NAME, f"this could change {listing([one.name for one in models], 'or')}", span, help=remedy
        )
    return models[0]


def _reopened(block: tree.Model, scope: Scope) -> Defined:
    name = generate.full_name(block.name, scope)
    models = [model for tier in model_tiers(scope.module, scope) for model in tier]
    for model in models:
        if model.name == name and kind_of(model.statement) is kind_of(block):
            return model
    remedy = did_you_mean(name, [model.name for model in models], "a scenario changes models; it cannot add one")
    raise error(Code.BAD_OVERRIDE, f"there is no `{block.kind.name}` called `{name}`", block.name.span, help=remedy)
