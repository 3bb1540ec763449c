"""The base of the input tables' pandera models, which users run in their own checks too."""

from typing import Any, ClassVar

import pandera.polars as pa
import polars as pl

from gleamherd.tables.contract import columns_of
from gleamherd.tables.ids import text_key


class _EagerSchema(pa.DataFrameSchema):
    """Pandera would check only the types of a lazy frame, and cut 1.5 to a whole 1."""

    @classmethod
    def get_backend(cls, *arguments: Any, **options: Any) -> Any:
        return pa.DataFrameSchema.get_backend(*arguments, **options)

    def validate(self, check_obj: Any, *arguments: Any, **options: Any) -> Any:
        if isinstance(check_obj, pl.LazyFrame):
            return self.validate(check_obj.collect(), *arguments, **options).lazy()
        for name, column in columns_of(self).items():
            cells = check_obj.get_column(name, default=pl.Series())
            if column.whole and cells.dtype.is_float() and (cells != cells.floor()).any():
                message = f"Column '{name}' must hold whole numbers."
                failure: Any = pa.errors.SchemaError
                raise failure(self, check_obj, message, column_name=name)
        return super().validate(check_obj, *arguments, **options)


class InputModel(pa.DataFrameModel):
    """Checks every value of one table, lazy or not, and that no row has another's `_key`."""

    _key: ClassVar[tuple[str, ...]] = ()

    class Config:
        coerce = True

    @classmethod
    def build_schema_(cls, **options: Any) -> pa.DataFrameSchema:
        usual = super().build_schema_(**options)
        return _EagerSchema(usual.columns, checks=usual.checks, **options)

    @pa.dataframe_check(error="numbers must be finite")
    @classmethod
    def numbers_are_finite(cls, data: pa.PolarsData) -> pl.LazyFrame:
        present = data.lazyframe.collect_schema()
        sound = (
            pl.col(name).is_not_nan() if column.infinite else pl.col(name).is_finite()
            for name, column in columns_of(cls.to_schema()).items()
            if name in present and present[name].is_float()
        )
        return _in_each_row(data, pl.all_horizontal(True, *sound))

    @pa.dataframe_check(error="a value is one that only another cohort or species may have")
    @classmethod
    def allowances_are_kept(cls, data: pa.PolarsData) -> pl.LazyFrame:
        headers = data.lazyframe.collect_schema().names()
        columns = columns_of(cls.to_schema()).values()
        broken = (c.overstepped(headers) for c in columns if c.allow and c.name in headers)
        return _in_each_row(data, ~pl.any_horizontal(False, *broken))

    @pa.dataframe_check(error="a row must not repeat the herd, cohort or class of another")
    @classmethod
    def no_row_is_repeated(cls, data: pa.PolarsData) -> pl.LazyFrame:
        rows = data.lazyframe.collect()
        key = [text_key(rows[name]) for name in cls._key if name in rows]
        return _in_each_row(data, pl.lit(~pl.DataFrame(key).is_duplicated() if key else True))


def _in_each_row(data: pa.PolarsData, passes: pl.Expr) -> pl.LazyFrame:
    return data.lazyframe.with_columns(passes=passes.fill_null(True)).select("passes")
