"""Which files a result came from."""

from collections.abc import Mapping

import pandas as pd


def checksum_table(digests: Mapping[str, str]) -> pd.DataFrame:
    return pd.DataFrame(list(digests.items()), columns=["file", "sha256"])
