"""From a model file's tables to its checked parts, each stock and sex with its own biology."""

from typing import Any

from mse.support.errors import InputError, unknown
from operating_models.modelfile.biology import Biology, Stock
from operating_models.modelfile.curves import TableColumn
from operating_models.modelfile.document import Node, merge
from operating_models.modelfile.schema import MOST_STOCKS, SEXES, ModelFile, Settings
from operating_models.modelfile.values import validated


def _table(node: Node, key: str, known: tuple[str, ...] | None = None) -> Node:
    table = node.get(key, Node(node.place(key)))
    if not isinstance(table, Node):
        raise InputError(f"{node.place(key)}: must be a table, not {table!r}.")
    for name in table:
        if known is not None and name not in known:
            raise unknown("key", name, known, str(table.place(name)))
    return table


def _with_likes(document: Node) -> Node:
    """Give each curve that is ``like`` another the keys that it lacks."""
    curves = _table(document, "selectivity")

    def whole(name: str, seen: tuple[str, ...]) -> Any:
        curve = curves[name]
        if not isinstance(curve, Node) or "like" not in curve:
            return curve
        other, where = curve["like"], str(curve.place("like"))
        if not isinstance(other, str) or not isinstance(curves.get(other), Node):
            raise unknown("curve", other, curves, where)
        if other in seen:
            raise InputError(f"{where}: the curves are like each other in a circle.")
        return merge(whole(other, (*seen, other)), curve.only(("like",), without=True))

    filled = Node(curves.origin)
    for name in curves:
        filled.put(name, whole(name, (name,)), curves.origins[name])
    result = document.only(("selectivity",), without=True)
    result.put("selectivity", filled, curves.origin)
    return result


def _refuse_hidden(general: Node, layered: list[Node]) -> None:
    """A variant's key for all stocks does nothing if every stock has its own: say so."""
    in_use = {origin for node in layered for _, _, origin in node.leaves()}
    for _, _, origin in general.leaves():
        if origin.file == general.origin.file and origin not in in_use:
            raise InputError(
                f"{origin}: has no effect, since every stock or sex has its own. "
                "Set it under stocks.NAME."
            )


def _check_references(settings: Settings, stocks: dict[str, Stock]) -> None:
    known: dict[str, Any] = {"fleet": settings.fleets, "index": settings.indices, "stock": stocks}
    samples = [*settings.lengths.values(), *settings.age_length_keys.values()]
    for part in (*settings.indices.values(), *samples):
        for key, names in known.items():
            if (name := getattr(part, key, None)) is not None and name not in names:
                raise unknown(key, name, names, part.place(key))
    for sample in samples:
        if sample.index is not None and settings.indices[sample.index].measures != "biomass":
            raise sample.error("index", "must be an index of biomass, which has a selectivity")
    first, *others = (stock.recruitment for stock in stocks.values())
    for other in others:
        for key in ("curve", "lag", "bias_correction"):
            if getattr(other, key) != getattr(first, key):
                raise other.error(key, "must be the same for every stock")


def interpret(document: Node) -> ModelFile:
    """Check every key, and give each stock and sex its biology."""
    of_sex, of_stock = tuple(Biology.model_fields), tuple(Stock.model_fields)
    layered_keys = (*of_sex, *of_stock, *SEXES)
    known = (*Settings.model_fields, *layered_keys, "stocks", "extends", "format")
    for key in document:
        if key not in known:
            raise unknown("key", key, known, str(document.place(key)))
    settings = validated(Settings, _with_likes(document).only(Settings.model_fields))
    named = _table(document, "stocks")
    if len(named) > MOST_STOCKS:
        raise InputError(f"{named.origin}: has more than the limit of {MOST_STOCKS} stocks.")
    own = {name: _table(named, name, layered_keys) for name in named}
    stocks, biology, layered = {}, [], []
    for name, stock in (own or {"stock": Node(document.origin)}).items():
        for level in (document, stock):
            for sex in SEXES:
                if sex in level and settings.sexes == 1:
                    raise InputError(f"{level.place(sex)}: needs sexes = 2.")
        common = merge(document.only(of_stock), stock.only(of_stock))
        by_sex = []
        for sex in SEXES[: settings.sexes]:
            node = merge(document.only(of_sex), _table(document, sex, of_sex))
            node = merge(merge(node, stock.only(of_sex)), _table(stock, sex, of_sex))
            node.origin = stock.origin if len(own) > 1 else document.origin
            by_sex.append(node)
        common.origin = by_sex[0].origin
        stocks[name] = validated(Stock, common)
        biology.append([validated(Biology, node) for node in by_sex])
        layered += [common, *by_sex]
        for part in biology[-1]:
            for weight in (part.weight, part.catch_weight):
                if isinstance(weight, TableColumn):
                    weight._in_unit = settings.weight_unit
    _refuse_hidden(document.only((*of_sex, *of_stock)), layered)
    _check_references(settings, stocks)
    return ModelFile(settings, stocks, biology)
