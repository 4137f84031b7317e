"""Every population's estimates in one table."""

from collections.abc import Mapping

import pandas as pd


def stack_populations(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    labelled = [table.assign(population=name) for name, table in tables.items()]
    columns = ["population", *next(iter(tables.values())).columns]
    # An empty table has no types, and would turn the others' numbers into objects.
    filled = [table for table in labelled if len(table)] or labelled
    return pd.concat(filled, ignore_index=True)[columns]
