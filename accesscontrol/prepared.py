"""Queries that are compiled once, for the path of a tap.

The ORM takes five times as long to build a query as the database takes to answer it, and a tap
makes fifteen while it holds the log's lock. Only the SQL is kept here, never a result.
"""

from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime
from functools import cache, wraps
from typing import Any, ParamSpec, TypeVar, get_type_hints

from django.db import DEFAULT_DB_ALIAS, connections, models
from django.db.models.base import ModelState
from django.db.models.query import ModelIterable, ValuesListIterable

Parameters = ParamSpec("Parameters")
Row = TypeVar("Row")
Model = TypeVar("Model", bound=models.Model)

FIELDS: dict[Any, "models.Field[Any, Any]"] = {
    int: models.BigIntegerField(),
    int | None: models.BigIntegerField(),
    str: models.CharField(),
    date: models.DateField(),
    datetime: models.DateTimeField(),
}
# A value of just this type goes to such a column as it is. Any other is converted by its field.
PLAIN = {models.IntegerField: int, models.CharField: str, models.BooleanField: bool}


def prepared(query: Callable[Parameters, Iterable[Row]]) -> Callable[Parameters, list[Row]]:
    """Decorates a function that returns a queryset of models, or a plain `values_list()`.

    The function is called once for each connection, with placeholders, so it cannot branch on its
    arguments. Pass them by position. None equals nothing, as in SQL. Models are filled in without
    their `__init__`, as pickle does.
    """

    @wraps(query)
    def run(*arguments: Any) -> list[Row]:
        session = _session()
        if query not in session.statements:
            session.statements[query] = _Statement(query, session)
        return session.statements[query].run(arguments)

    return run  # type: ignore[return-value]


def new(model: type[Model], **columns: Any) -> Model:
    """`model(**columns)` without its `__init__`. Give a relation by its `_id`."""
    fixed, computed = _defaults(model)
    values = fixed | {name: make() for name, make in computed.items()} | columns
    if len(values) > len(fixed) + len(computed):
        unknown = ", ".join(columns.keys() - {*fixed, *computed})
        raise TypeError(f"{model.__name__} has no column {unknown}")
    instance = object.__new__(model)
    vars(instance).update(values, _state=ModelState())
    return instance


def insert(row: models.Model) -> None:
    """Store a new row that has its primary key already. Unlike `save()`, this sends no signals."""
    session, (sql, columns) = _session(), _insert_plan(type(row))
    given = [getattr(row, c.name) if c.plain else c.field.pre_save(row, True) for c in columns]
    session.execute(sql, session.values(columns, given))
    row._state.adding, row._state.db = False, DEFAULT_DB_ALIAS


def update(model: type[models.Model], pk: Any, **values: Any) -> bool:
    """Set plain values in one row. Returns whether there is such a row."""
    session, (sql, columns) = _session(), _update_plan(model, *values)
    return session.execute(sql, [*session.values(columns, values.values()), pk]).rowcount > 0


def execute(sql: str, *values: Any) -> None:
    """Run a statement that the ORM cannot write."""
    _session().execute(sql, list(values))


class _Column:
    def __init__(self, field: Any) -> None:
        self.field = field
        self.name = getattr(field, "attname", "")
        stored = field.target_field if field.is_relation else field
        self.plain = next((PLAIN[kind] for kind in PLAIN if isinstance(stored, kind)), None)


class _Session:
    """What is kept for one thread's connection."""

    def __init__(self, connection: Any) -> None:
        self.connection = connection
        self.statements: dict[Callable[..., Any], _Statement] = {}
        self._cursor: Any = None
        self._cursor_is_for: tuple[object, bool] | None = None

    def execute(self, sql: str, values: list[Any]) -> Any:
        connection = self.connection
        if self._cursor_is_for != (connection.connection, connection.force_debug_cursor):
            self._cursor = _cursor_that_keeps_plans(connection)
            self._cursor_is_for = connection.connection, connection.force_debug_cursor
        self._cursor.execute(sql, values)
        return self._cursor

    def values(self, columns: Sequence[_Column], given: Iterable[Any]) -> list[Any]:
        return [
            value
            if value is None or type(value) is column.plain
            else column.field.get_db_prep_save(value, self.connection)
            for column, value in zip(columns, given, strict=True)
        ]


def _cursor_that_keeps_plans(connection: Any) -> Any:
    wrapper = connection.cursor()
    if connection.vendor == "postgresql":
        from accesscontrol.kept_plans import Cursor

        wrapper.cursor = Cursor(connection.connection)
    return wrapper


def _session() -> _Session:
    connection = connections[DEFAULT_DB_ALIAS]
    kept = vars(connection)
    return kept.get("prepared") or kept.setdefault("prepared", _Session(connection))


class _Placeholder(models.Expression):
    def __init__(self, place: int, field: "models.Field[Any, Any]") -> None:
        super().__init__(output_field=field)
        self.place = place

    def as_sql(self, compiler: Any, connection: Any) -> tuple[str, tuple[Any, ...]]:
        return "%s", (self,)


class _Statement:
    """Does what Django's ModelIterable and ValuesListIterable do, less the compiling."""

    def __init__(self, query: Callable[..., Any], session: _Session) -> None:
        fields = [FIELDS[kind] for name, kind in get_type_hints(query).items() if name != "return"]
        queryset = query(*(_Placeholder(place, field) for place, field in enumerate(fields)))
        if queryset._iterable_class not in (ModelIterable, ValuesListIterable):
            raise TypeError(f"{query.__name__} must return models or a plain values_list()")
        self.session = session
        self.columns = [_Column(field) for field in fields]
        self.compiler = compiler = queryset.query.get_compiler(connection=session.connection)
        self.sql, self.parameters = compiler.as_sql()
        selected = [expression for expression, *_ in compiler.select[: compiler.col_count]]
        # Both drivers give a boolean column as a bool already.
        self.converters = {
            place: (converters, expression)
            for place, (converters, expression) in compiler.get_converters(selected).items()
            if type(getattr(expression, "target", None)) is not models.BooleanField
        }
        self.build: Callable[[Sequence[Any]], Any] = tuple
        if queryset._iterable_class is ModelIterable:
            self.build = _Builder(compiler.klass_info, selected, compiler.annotation_col_map)

    def run(self, arguments: tuple[Any, ...]) -> list[Any]:
        given = self.session.values(self.columns, arguments)
        values = [given[p.place] if type(p) is _Placeholder else p for p in self.parameters]
        rows = self.session.execute(self.sql, values).fetchall()
        if rows and self.converters:
            rows = self.compiler.apply_converters(rows, self.converters)
        return list(map(self.build, rows))


class _Builder:
    """Makes a model, and those that `select_related` joined to it, from a row."""

    def __init__(self, joined: dict[str, Any], selected: list[Any], extra: dict[str, int]) -> None:
        self.joined = joined
        places = {selected[place].target.attname: place for place in joined["select_fields"]}
        self.key = places[joined["model"]._meta.pk.attname]
        self.names, self.places = zip(*(places | extra).items(), strict=True)
        self.related = [_Builder(j, selected, {}) for j in joined.get("related_klass_infos", ())]

    def __call__(self, row: Sequence[Any]) -> Any:
        if row[self.key] is None:
            return None
        instance, state = object.__new__(self.joined["model"]), ModelState()
        state.adding, state.db = False, DEFAULT_DB_ALIAS
        vars(instance).update(zip(self.names, map(row.__getitem__, self.places), strict=True))
        instance._state = state
        for builder in self.related:
            other = builder(row)
            builder.joined["local_setter"](instance, other)
            if other is not None:
                builder.joined["remote_setter"](other, instance)
        return instance


@cache
def _defaults(model: Any) -> tuple[dict[str, Any], dict[str, Callable[[], Any]]]:
    fields = model._meta.concrete_fields
    computed = {f.attname: f.default for f in fields if f.has_default() and callable(f.default)}
    return {f.attname: f.get_default() for f in fields if f.attname not in computed}, computed


@cache
def _insert_plan(model: type[models.Model]) -> tuple[str, list[_Column]]:
    fields = model._meta.concrete_fields
    names, places = ", ".join(f'"{f.column}"' for f in fields), ", ".join(["%s"] * len(fields))
    sql = f'INSERT INTO "{model._meta.db_table}" ({names}) VALUES ({places})'
    return sql, [_Column(field) for field in fields]


@cache
def _update_plan(model: Any, *names: str) -> tuple[str, list[_Column]]:
    fields = [model._meta.get_field(name) for name in names]
    changes = ", ".join(f'"{field.column}" = %s' for field in fields)
    sql = f'UPDATE "{model._meta.db_table}" SET {changes} WHERE "{model._meta.pk.column}" = %s'
    return sql, [_Column(field) for field in fields]
