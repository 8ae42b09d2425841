"""pandas, which comes with the `notebook` extra."""

try:
    import pandas as pd
except ImportError:
    raise ImportError(
        "Frames need pandas, which comes with the `notebook` extra. "
        'In dlmp\'s source folder, run: pip install ".[notebook]"',
        name="pandas",
    ) from None

__all__ = ["pd"]
